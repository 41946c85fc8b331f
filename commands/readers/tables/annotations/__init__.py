"""What a file says about its numbers beyond the columns that hold them.

A bracket in a header, a title line and a further column become a `Annotation` (`sources`, `titles`,
`labels`). Each topic then rules on it in one of three ways: it is applied to the
table; it becomes a claim, which an index holds against what it knows; or it becomes a question,
which stops the import and names the option that settles it. A remark without bearing asks nothing.
"""
