"""The treatment of corporate actions, set by the action's own row or else by the methodology."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from domain.market.actions import Action, Buyback, Exit, SpinOff, TradingChange
from domain.values import Value

ExitTreatment = Literal["redistribute", "freeze"]


class ExitTerms(NamedTuple):
    """The effect of an exit on a member, with the methodology's defaults filled in."""

    treatment: Literal["redistribute", "freeze", "hold"]
    is_valued_at_terms: bool
    """Whether the leaver is valued at the cash and the shares that its acquirer offers."""
    keeps_shares: bool
    """Whether the index takes the acquirer's shares, if the acquirer is a member."""

    @property
    def leaves_at_once(self) -> bool:
        return self.treatment == "redistribute"


class Treatment(Value):
    exit: ExitTreatment = "redistribute"
    insolvency: Literal["hold", "redistribute", "freeze"] = "hold"
    merger: ExitTreatment | None = None
    takeover: ExitTreatment | None = None
    delisting: ExitTreatment | None = None
    nationalisation: ExitTreatment | None = None
    removal: ExitTreatment | None = None
    merger_shares: Literal["sell", "keep"] = "sell"
    merger_price: Literal["last", "terms"] | None = None
    halted_removal: Literal["last", "zero"] | None = None
    spin_off: Literal["add", "reinvest"] = "add"
    buyback: Literal["ignore", "adjust"] = "ignore"
    halts: Literal["ignore", "postpone"] = "ignore"
    notice_days: Annotated[int, Field(ge=0, le=10_000, strict=True)] = 0
    """Trading days of notice that the rule book promises for an adjustment."""

    def exit_terms(self, leaving: Exit) -> ExitTerms:
        shares, treatment = self.merger_shares, leaving.treatment
        if treatment == "keep" or treatment == "sell":
            shares, treatment = treatment, "redistribute"
        resolved = treatment or getattr(self, leaving.kind) or self.exit
        if resolved != "redistribute":
            return ExitTerms(resolved, is_valued_at_terms=False, keeps_shares=False)
        has_terms = leaving.price is None and bool(leaving.new or leaving.amount)
        return ExitTerms(resolved, has_terms and self.merger_price == "terms", shares == "keep")

    def adds_child(self, spin_off: SpinOff) -> bool:
        """Say whether the child joins the index, rather than its value being reinvested."""
        return (spin_off.treatment or self.spin_off) == "add"

    def ignores(self, action: Action) -> bool:
        return isinstance(action, Buyback) and (action.treatment or self.buyback) == "ignore"

    def halt_treatment(self, change: TradingChange) -> str | None:
        """Return `ignore` or `postpone` for a halt, and None for its end."""
        return (change.treatment or self.halts) if change.kind == "halt" else None
