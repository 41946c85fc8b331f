"""What a bracket, a title line or a further column says is applied, or stops the import."""

import random
from decimal import Decimal

import pytest

from domain.diagnostics import problem
from indexledger import Refused
from tests.support.advice import advised_options
from tests.support.effort import EFFORT

D = "2024-03-05"
CLOSE = "date,ticker,close"
PAY = "ex_date,ticker,kind,amount"
FX = "date,base,quote,rate"
SHARADAR = "ticker,date,open,close,volume,closeadj,closeunadj"
POLYGON = "cash_amount,currency,declaration_date,dividend_type,ex_dividend_date,pay_date,ticker"
SDMX = "BASE_CUR;Base Currency;QUOTE_CUR;UNIT_MULT;Unit Multiplier;TIME_PERIOD;OBS_VALUE"
LSEG = "Instrument,Dividend Ex Date,Dividend Pay Date,Net Dividend Amount,Gross Dividend Amount"

UNDERSTOOD = {
    # Currencies and minor units
    f"Ex Date,Ticker,Type,Amount (GBP) | {D},P,Dividend,0.2": "dividend P currency=GBP amount=0.2",
    f"{PAY} [p] | {D},L,dividend,20": "dividend L currency=GBX amount=20",
    f"{PAY} (cents) | {D},U,dividend,24": "dividend U amount=0.24",
    f"{PAY} (cents) | {D},P,dividend,24": "dividend P amount=24",
    f"{PAY} (US cents) | {D},U,dividend,24": "dividend U amount=0.24",
    f"{PAY} (US cents) | {D},P,dividend,24": "dividend P currency=USD amount=0.24",
    f"{PAY} (cents),currency | {D},P,dividend,24,USD": "dividend P currency=USD amount=0.24",
    f"{PAY}_usd | {D},A,dividend,2": "dividend A currency=USD amount=2",
    f"{PAY},Dividend Currency | {D},A,dividend,2,USD": "dividend A currency=USD amount=2",
    f"{PAY},unit | {D},L,dividend,20,pence": "dividend L currency=GBX amount=20",
    f"Amounts in USD | {PAY} | {D},A,dividend,2": "dividend A currency=USD amount=2",
    f"{PAY} | {D},A,dividend,2 | All dividends in USD": "dividend A currency=USD amount=2",
    f"date,ticker,dividend,currency | {D},P,0.2,GBP": "dividend P currency=GBP amount=0.2",
    f"{CLOSE},currency,dividend,divCcy | {D},P,500,GBp,1,USD": (
        "price P=500; dividend P currency=USD amount=1"
    ),
    f"{CLOSE} (GBp) | {D},L,512.5": "price L=5.125",
    f"Date,Symbol,Price in pence | {D},L,512 | {D},P,300": "price L=5.12 P=300",
    f"Currency: GBp | date,L,P | {D},512,300": "price L=5.12 P=300",
    f"date,L (GBp),A | {D},512,30": "price A=30 L=5.12",
    f",GBp,EUR | date,L,A | {D},512,30": "price A=30 L=5.12",
    f"date,ticker,Market Cap (USD m) | {D},A,1.5": "reference A market_cap=1500000USD",
    f"date,ticker,market_cap (€bn),free_float (%) | {D},A,1.5,60": (
        "reference A market_cap=1500000000 free_float=0.60"
    ),
    f"date,ticker,market_cap,currency | {D},A,3,JPY": "reference A market_cap=3JPY currency=JPY",
    f"in EUR millions | date,ticker,market_cap,shares_outstanding | {D},A,3,7": (
        "reference A market_cap=3000000 shares_outstanding=7"
    ),
    f"date,ticker,shares_outstanding ('000) | {D},A,7": "reference A shares_outstanding=7000",
    "instrument,currency | T,ILs | K,KWd": (
        "instrument instrument=T currency=ILs; instrument instrument=K currency=KWd"
    ),
    f"date,ticker,Market Cap ($M) | {D},A,3": "reference A market_cap=3000000USD",
    f"date,ticker,Market Cap USD m,free_float_pct | {D},A,1.5,60": (
        "reference A market_cap=1500000USD free_float=0.60"
    ),
    f"{PAY} (C$) | {D},U,dividend,2": "dividend U currency=CAD amount=2",
    f"{PAY} (Pfund) | {D},P,dividend,0.2": "dividend P currency=GBP amount=0.2",
    f"{PAY} (Rs.) | {D},NS,dividend,2": "dividend NS amount=2",
    f"{PAY} (Indian rupees) | {D},NS,dividend,2": "dividend NS amount=2",
    f"{PAY} (kr) | {D},ST,dividend,2": "dividend ST amount=2",
    f"{PAY} (öre) | {D},ST,dividend,250": "dividend ST amount=2.50",
    f"{PAY} (Won) | {D},KS,dividend,2": "dividend KS amount=2",
    f"{CLOSE},currency | {D},KS,10,Won | {D},ST,9,kr": "price KS=10 ST=9",
    f"{PAY} (0.01 NIS) | {D},TA,dividend,2": "dividend TA amount=2",
    f"{PAY} (NIS) | {D},TA,dividend,2": "dividend TA currency=ILS amount=2",
    f"{PAY} (Rand) | {D},JO,dividend,2": "dividend JO currency=ZAR amount=2",
    f"{PAY} (SA cents) | {D},JO,dividend,2": "dividend JO amount=2",
    f"{CLOSE} (1/100 GBP) | {D},L,250": "price L=2.50",
    # A currency of other figures
    f"{PAY},Declared Currency,Declared Amount | {D},A,dividend,2,USD,2.2": "dividend A amount=2",
    f"{PAY},Payment Ccy,Paid Rate | {D},A,dividend,2,USD,2.2": "dividend A amount=2",
    f"{PAY},Currency (orig),Amount (orig) | {D},A,dividend,2,USD,2.2": "dividend A amount=2",
    f"{PAY},Payment Currency,Net Amount | {D},A,dividend,2,USD,1.7": (
        "dividend A currency=USD amount=2"
    ),
    f"{PAY},currency,Trading Currency | {D},A,dividend,2,USD,EUR": (
        "dividend A currency=USD amount=2"
    ),
    # Scales
    f"date,ticker,Market Cap (100 million yen) | {D},A,3": "reference A market_cap=300000000JPY",
    f"date,ticker,Market Cap (JPY 100mn) | {D},A,3": "reference A market_cap=300000000JPY",
    f"date,ticker,Market Cap (億円) | {D},A,3": "reference A market_cap=300000000JPY",
    f"date,ticker,Market Cap (thousand million) | {D},A,3": "reference A market_cap=3000000000",
    f"date,ticker,Market Cap (10^6) | {D},A,3": "reference A market_cap=3000000",
    f"{CLOSE},Volume (10 thousand) | {D},A,10,5": "price A=10; volume A=50000",
    f"{CLOSE},Volume (tens of thousands) | {D},A,10,5": "price A=10; volume A=50000",
    f"{PAY} (per hundred shares) | {D},A,dividend,35": "dividend A amount=0.35",
    f"{SDMX} | JPY;Japanese yen;NOK;2;Hundreds;{D};7.05 | EUR;Euro;NOK;0;Units;{D};11.4": (
        "rate EUR/NOK=11.4 JPY/NOK=0.0705"
    ),
    f"{FX},Spread (bp) | {D},EUR,USD,1.1,10": "rate EUR/USD=1.1",
    f"{PAY},FV | {D},A,dividend,2,10": "dividend A amount=2",
    "instrument,currency,priceMagnifier | N,GBX,100": "instrument instrument=N currency=GBX",
    f"{PAY} (每10股) | {D},A,dividend,3.5": "dividend A amount=0.35",
    f"{PAY} (per 10 shares) | {D},A,dividend,3.5": "dividend A amount=0.35",
    f"{PAY},per | {D},A,dividend,3.5,10": "dividend A amount=0.35",
    f"Ticker,Ex-Date,Dividend per 10 shares | A,{D},3.5": "dividend A amount=0.35",
    f"{FX},unit | {D},JPY,CHF,0.59,100 | {D},EUR,CHF,0.95,1": "rate EUR/CHF=0.95 JPY/CHF=0.0059",
    f"{FX} (per 100) | {D},JPY,CHF,0.59": "rate JPY/CHF=0.0059",
    f"{FX} (quote per base) | {D},EUR,CHF,0.95": "rate EUR/CHF=0.95",
    f"{FX},Nominal | {D},JPY,CHF,0.59,100": "rate JPY/CHF=0.0059",
    f"Rates per GBP | Date,USD,JPY | {D},1.27,190": "rate GBP/JPY=190 GBP/USD=1.27",
    f"{CLOSE},Volume (k) | {D},A,10,1.5": "price A=10; volume A=1500",
    # Adjusted and unadjusted
    f"{SHARADAR} | A,{D},25,25,400,24,100": "price A=100",
    f"{SHARADAR} | A,{D},25,25.0,400,24,25": "price A=25; volume A=400",
    f"Symbol,Date,Close,Unadjusted Close | A,{D},25,100": "price A=100",
    f"date,ticker,Close (adjusted),Close (raw) | {D},A,25,100": "price A=100",
    # Ex-dates and lists of dividends
    f"{POLYGON} | 5,USD,2024-02-14,SC,{D},2024-03-20,U": "special-dividend U amount=5",
    f"Ticker,Ex-Date,Pay Date,Amount | A,{D},2024-03-20,2": "dividend A amount=2",
    f"symbol,date,adjDividend,dividend | A,{D},1,2": "dividend A amount=2",
    f"symbol,date,Zahltag,Fecha,dividend | A,{D},2024-03-20,{D},2": "dividend A amount=2",
    f"{PAY},Fecha,Lot Size,Face Value | {D},A,dividend,2,2024-03-20,100,10": "dividend A amount=2",
    f"{LSEG} | A,{D},2024-03-20,1.5,2": "dividend A amount=2",
    # Kinds of dividend
    f"{PAY},Special | {D},A,dividend,2,Y | {D},U,dividend,3,N": (
        "special-dividend A amount=2; dividend U amount=3"
    ),
    f"ticker,ex_date,dividend,is_special | A,{D},2,true": "special-dividend A amount=2",
    f"ticker,ex_date,dividend,Special Dividend Flag | A,{D},2,1": "special-dividend A amount=2",
    f"{PAY},Return of Capital | {D},A,dividend,2,yes": "capital-return A amount=2",
    f"{PAY},Regular | {D},A,dividend,2,Y": "dividend A amount=2",
    # Statuses
    f"{PAY},DRP Status,Election Status | {D},A,dividend,2,Cancelled,Pending": "dividend A amount=2",
    f"{PAY},Actflag | {D},A,dividend,2,U": "dividend A amount=2",
    f"{PAY},Status | {D},A,dividend,2,Confirmed | {D},U,dividend,3,Cancelled": (
        f"dividend A amount=2; withdrawal action U dividend of {D}"
    ),
    f"{PAY},Status | {D},A,dividend,2,Active | {D},A,dividend,3,Deleted": "dividend A amount=2",
    f"{CLOSE},is_deleted | {D},A,10,false | {D},A,99,true": "price A=10",
    f"{PAY},note | {D},A,dividend,2,storniert": f"withdrawal action A dividend of {D}",
    f"{PAY},Statut | {D},A,dividend,2,Annulé": f"withdrawal action A dividend of {D}",
    # Exchanges and indices
    f"{CLOSE},exchange | {D},A,1,IBIS | {D},TO,2,TSE | {D},ST,3,SFB | {D},NS,4,NSEI": (
        "price A=1 NS=4 ST=3 TO=2"
    ),
    f"{CLOSE},exchange | {D},A,1,XTRA | {D},A,2,ENXTPA | {D},KS,3,KOSE": "price A=1 KS=3",
    f"date,ticker,Index Weight | {D},A,1": "rebalance 1 members",
    f"{CLOSE},exchange | {D},A,10,XETR | {D},A,88,XPAR": "price A=10",
    f"{CLOSE},Börse | {D},A,10,Xetra | {D},A,11,Frankfurt": "price A=10",
    f"index,{PAY} | x,{D},A,dividend,1 | y,{D},U,dividend,2": "dividend A amount=1",
    f"date,ticker,weight,for | {D},A,1,x | {D},U,1,y": "rebalance 1 members",
    f"{CLOSE},weight | {D},A,10,1": "rebalance 1 members",
    f"{CLOSE},Index Shares,Divisor | {D},A,10,5,100": "rebalance 1 members",
    "instrument,currency,ratio | N,EUR,2": "instrument instrument=N currency=EUR",
    # Ratios
    f"ex_date,ticker,kind,Ratio (old:new) | {D},A,split,1:4": "split A new=4 old=1",
    f"Ex-Tag,Symbol,Art,Verhältnis | {D},A,Aktiensplit,2:1": "split A new=2 old=1",
    f"ex_date,ticker,kind,ratio | {D},A,bonus,1 new for 20 held": "stock-dividend A new=1 old=20",
    f"ex_date,ticker,kind,ratio | {D},A,split,2 old shares to 3 new": "split A new=3 old=2",
    f"execution_date,id,split_from,split_to,ticker | {D},E1,1,10,A": "split A new=10 old=1",
    f"symbol,date,numerator,denominator | A,{D},1,8": "split A new=1 old=8",
    f"symbol,ex_date,type,old_rate,new_rate | A,{D},forward_split,2,3": "split A new=3 old=2",
    f"ex_date,ticker,kind,weight | {D},U,addition,5%": "addition U weight=0.05",
    f"{PAY},Shares | {D},A,dividend,2,100": "dividend A amount=2",
    # The row numbers of pandas
    ",instrument,currency | 0,N,EUR": "instrument instrument=N currency=EUR",
    f"Unnamed: 0,index,{CLOSE} | 0,7,{D},A,10": "price A=10",
}
HARMLESS = [
    f"{CLOSE} (EUR) | {D},A,10",
    f"{CLOSE},ccy2 | {D},A,10,EUR | {D},Z,1,JPY",
    f"{CLOSE},exchange | {D},A,10,GY",
    f"{CLOSE},Exchange Rate,unit,adj_factor | {D},A,10,1.08,1,1.0",
    f"{CLOSE},Adj Close,adj_factor | {D},A,10,5,0.5",
    f"{CLOSE},is_adjusted,status,series | {D},A,10,false,Final,EQ",
    f"{CLOSE},series,status | {D},A,10,EQ,OK | {D},Z,1,N1,pending",
    f"{CLOSE},index,name,lot size,frequency | {D},A,10,DAX,Cent Euro Million AG,100,M",
    f"Euro Stoxx 50 closing prices per 10 March 2024 (c) Vendor | {CLOSE} | {D},A,10",
    f"Example USD Index, top 10% | Index currency: USD | {CLOSE} | {D},A,10",
    f"Prices are not adjusted | Adjusted: no | Exchange: Xetra | {CLOSE} | {D},A,10",
    f"Market caps in USD millions | Excluding cancelled trades | {CLOSE} | {D},A,10",
    f"{CLOSE},Volume (EUR) | {D},A,10,1000",
    f"{CLOSE},PER,Units,Free Float Factor,Trading Unit | {D},A,10,12.5,250,0.8,100",
    "<TICKER>,<PER>,<DATE>,<CLOSE> | A,D,20240305,10",
    f"{CLOSE},Status,Market Status,Tax Status | {D},A,10,1,POST,Qualified",
    f"{CLOSE},Adj Factor,Price Type,Share Class | {D},A,10,1,Official Close,B",
    f"{CLOSE},Exchange,Venue,Exch | {D},A,10,Deutsche Börse Xetra Germany,DE,Composite",
    f"Valuta: 07.03.2024 | 17:30 EST | {CLOSE} | {D},A,10",
    f"date,A,unit | {D},10,1",
    f"{CLOSE},Status,Exchange | {D},A,10,Halted,Germany",
    f"{CLOSE},Status,Exchange,Name,Scale | {D},A,10,Open,Frankfurt,Ask,Large",
    f"{CLOSE},Reporting Currency,Fund Currency | {D},A,10,USD,GBP",
    f"{CLOSE},Ratio,New,Series ID,Divisor | {D},A,10,2,N,X123,51.7",
    f"Delayed. Indicative only, not for trading. | {CLOSE} | {D},A,10",
    f"{CLOSE} (5:30pm CET) (Xetra) (local) | {D},A,10",
    f"{CLOSE},Status,MiFID status,Listing Status | {D},A,10,XD,Liquid,Premium",
    f"{CLOSE},AdjustmentFactor,AdjustmentOpen,AdjustmentClose | {D},A,10,0.5,5,5",
    f"{CLOSE},Local Currency,Local Price | {D},A,10,USD,11",
    f"{CLOSE},Country,Name | {D},A,10,KR,Rand",
]
QUESTIONED = [
    f"{PAY},Declared Currency,Declared Amount | {D},A,dividend,2,USD,2.00",
    f"{PAY},Declared Currency,Original Amount | {D},A,dividend,2,USD,2.2",
    f"{CLOSE},Local Currency,Local Value | {D},A,10,USD,5000",
    f"{CLOSE} (NIS) | {D},TA,2",
    f"{CLOSE} (Rand) | {D},JO,2",
    f"{CLOSE} (0.001 GBP) | {D},L,2",
    f"{PAY} (Rs.) | {D},A,dividend,2",
    f"date,ticker,Market Cap (500 million) | {D},A,3",
    f"{PAY},Special | {D},A,dividend,2,0.5",
    f"{PAY},Regular | {D},A,dividend,2,N",
    f"ticker,ex_date,dividend,Dividend Type,Frequency | A,{D},2,Cash,Special",
    f"{PAY},Actflag | {D},A,dividend,2,C",
    f"{PAY},Cancel Flag | {D},A,dividend,2,C",
    f"{PAY},Offer Status | {D},A,dividend,2,Cancelled",
    "instrument,currency,priceMagnifier | N,GBP,100",
    f"{CLOSE},exchange | {D},A,10,TSE",
    f"{CLOSE} (USD) | {D},A,10",
    f"{CLOSE} (GBP) | {D},P,5",
    f"{CLOSE},xyz | {D},A,10,USD",
    f"Closing prices in USD | date,A | {D},10",
    f"{PAY},Local Ccy | {D},A,dividend,2,USD",
    f"{PAY} (GBP),currency | {D},A,dividend,2,USD",
    f"{PAY} (net) | {D},A,dividend,2",
    f"{PAY} (m) | {D},A,dividend,2",
    f"{PAY},Dividend Type | {D},A,dividend,2,Special",
    f"Date (payment),ticker,dividend | {D},A,2",
    f"{CLOSE},unit | {D},A,10,100",
    f"{FX},multiplier | {D},JPY,CHF,0.59,100",
    f"{FX} (JPY per CHF) | {D},JPY,CHF,170",
    f"Figures in thousands | {CLOSE},volume | {D},A,10,5",
    f"{CLOSE},adjusted | {D},A,10,true",
    f"{CLOSE},adjustment | {D},A,10,splits",
    f"{CLOSE},adj_factor | {D},A,10,0.5",
    f"Prices adjusted for splits and dividends | {CLOSE} | {D},A,10",
    f"ticker,date,close,Unadjusted Close,Dividend | A,{D},25,100,0.5",
    f"{CLOSE},Capital Gains | {D},A,10,0.5",
    f"{CLOSE},price_type | {D},A,10,bid",
    f"{CLOSE},series | {D},A,10,BL",
    f"{CLOSE},status | {D},A,10,X7",
    f"{CLOSE},confirmed | {D},A,10,no",
    f"{PAY},remark | {D},A,dividend,2,Cancelled by the issuer",
    f"PRELIMINARY | {CLOSE} | {D},A,10",
    f"{CLOSE},exchange | {D},A,88,XPAR",
    f"{CLOSE},where | {D},A,88,XPAR",
    f"Exchange: Euronext Paris | {CLOSE} | {D},A,88",
    f"date,ticker,shares,Cap Factor | {D},A,100,0.5",
    "instrument,currency,Price Currency | N,GBP,GBp",
    f"date,ticker,currency,Chiusura | {D},A,EUR,10.5",
    f"date,ticker,weight,change | {D},A,1,added",
    f"Revenue in USD millions | date,ticker,market_cap | {D},A,3",
    f"{PAY} (per lot) | {D},A,dividend,2",
    f"{CLOSE},Adj Type | {D},A,10,capital",
    f"{FX},inverted | {D},JPY,CHF,170,true",
    f"{CLOSE},event,amount | {D},A,10,dividend,2",
    f"date,A,unit | {D},1000,100",
    f"{CLOSE},Shares | {D},A,10,5000",
    f"Closing prices | {CLOSE},weight | {D},A,10,1",
    f"{CLOSE},Share Class | {D},A,10,Common | 2024-03-06,A,9,Preferred",
    f"Adjusted for splits and dividends | {CLOSE} | {D},A,10",
    f"Split and dividend adjusted | {CLOSE} | {D},A,10",
    f"Cours ajustés | {CLOSE} | {D},A,10",
    f"Prices x 100 | {CLOSE} | {D},A,10",
    f"Not final | {CLOSE} | {D},A,10",
    f"Prices in Canadian dollars | {CLOSE} | {D},U,10",
    f"{CLOSE},Actual Close | {D},A,10,40",
    f"{CLOSE},Bourse | {D},A,10,Euronext Paris",
    f"{CLOSE},Action | {D},A,10,DELETE",
    f"{CLOSE},Notes | {D},A,10,cancelled - do not use",
    f"{PAY},Cancel Date | {D},A,dividend,2,2024-03-01",
    f"{PAY},Gross/Net | {D},A,dividend,2,N",
    f"{PAY} (after tax) | {D},A,dividend,2",
    f"{FX},tenor | {D},EUR,USD,1.1,3M",
    f"date,ticker,weight,Change | {D},A,0.5,Keep | {D},U,0.5,Remove",
    f"date,ticker,shares,IWF | {D},A,100,0.5",
    f"symbol,date,Irtoamispäivä,dividend | A,2024-03-20,{D},2",
    f"{FX},Liczba jednostek | {D},JPY,CHF,0.59,100 | {D},EUR,CHF,0.95,1",
    f"{FX},Rate basis | {D},JPY,CHF,0.59,100",
    f"{FX},Eenheid | {D},JPY,CHF,0.59,100.0000",
    f"{PAY},基数 | {D},A,dividend,2,10",
    f"{CLOSE},Divisor | {D},A,1000,100",
    f"{PAY},Function | {D},A,dividend,2,WITH",
    f"{PAY},Reporting Currency | {D},A,dividend,2,USD",
    f"{CLOSE},Exchange | {D},A,10,XFRA",
    f"单位 美元 | {CLOSE} | {D},A,10",
    f"date,ticker,price,ratio | {D},A,10,0.25",
]


@pytest.mark.parametrize("lines", UNDERSTOOD)
def test_what_is_understood_is_applied(offer, lines):
    assert offer.facts(lines) == UNDERSTOOD[lines]
    assert not offer.noted("bracket-not-understood")


@pytest.mark.parametrize("lines", HARMLESS)
def test_what_agrees_or_cannot_matter_asks_nothing(offer, lines):
    assert offer.facts(lines) == "price A=10"
    assert not offer.warnings


@pytest.mark.parametrize("lines", QUESTIONED)
def test_a_doubt_names_the_option_that_settles_it(offer, lines):
    ignored = next(
        v for name, v in advised_options(offer.refusal(lines)) if name == "ignore-column"
    )
    assert offer.changes(lines, ignore_columns=[ignored])


@pytest.mark.parametrize("bracket", ["(bani)", "(₫)", "(annual)", "[копеек]"])
def test_a_bracket_that_is_not_understood_is_warned_of(offer, bracket):
    lines = f"{PAY} {bracket} | {D},A,dividend,2"
    assert offer.facts(lines) == "dividend A amount=2"
    assert [(w.code, w.subject) for w in offer.warnings] == [("bracket-not-understood", bracket)]
    offer.changes(lines, ignore_columns=[bracket])
    assert not offer.warnings


@pytest.mark.parametrize(("header", "cell"), [("", ""), (",close", ",10")])
def test_a_second_date_can_be_named_as_the_ex_date(offer, header, cell):
    lines = f"symbol,date,Fecha,dividend{header} | A,2024-03-20,{D},2{cell}"
    assert ("column", "ex_date=Fecha") in advised_options(
        offer.refusal(lines, "column-may-be-ex-date")
    )
    assert str(offer.changes(lines, columns={"ex_date": "Fecha"})[-1].ex_date) == D


def test_the_ex_date_outranks_any_other_date(offer):
    for lines in (
        f"symbol,date,exDate,dividend | A,2024-03-07,{D},2",
        f"symbol,date,Date de détachement,dividend | A,2024-03-07,{D},2",
        f"symbol,date,close,Ex Div Dt,dividend | A,2024-03-07,10,{D},2",
        f"symbol,date,Ex/EFF Date,type,amount | A,2024-03-07,{D},Cash,2",
    ):
        assert str(offer.changes(lines)[-1].ex_date) == D


def test_rows_are_chosen_by_value(offer):
    lines = f"{CLOSE},side | {D},A,10,Bid | {D},A,11,Ask | {D},A,12,Auction"
    assert offer.facts(lines, where={"Side": "auction"}) == "price A=12"
    (left_out,) = offer.noted("rows-filtered")
    assert (left_out.subject, left_out.values) == ("Side", {"count": 2, "wanted": ("auction",)})
    none = offer.refusal(lines, "filter-matches-nothing", where={"side": "mid"})
    assert none.values["found"] == ("Bid", "Ask", "Auction")
    offer.refusal(f"{CLOSE},unit | {D},A,10,100", "scale-unclear", where={"unit": "100"})


@pytest.mark.parametrize("option", [{"where": {"sdie": "ask"}}, {"ignore_columns": ["sdie"]}])
def test_a_mistyped_header_is_refused(offer, option):
    assert (
        offer.refusal(f"{CLOSE} | {D},A,10", "option-column-not-found", **option).subject == "sdie"
    )


def unused_options(offer):
    return [option for each in offer.noted("option-unused") for option in advised_options(each)]


def test_an_option_that_no_file_needs_gets_a_word(offer):
    offer.changes(f"date,close | {D},10", instrument="A", date=D, columns={"rate": "close2"})
    assert unused_options(offer) == [("date", None), ("column", "rate")]


def test_an_option_that_the_format_has_no_use_for_gets_a_word(offer):
    options = {"sheet": "One", "separator": ",", "encoding": "ascii", "timezone": "Asia/Tokyo"}
    offer.changes(f"{CLOSE} | {D},A,10", **options)
    assert unused_options(offer) == [("sheet", None), ("timezone", None)]
    offer.changes(f"{CLOSE} | {D}T07:00Z,A,10", timezone="Asia/Tokyo")
    assert not unused_options(offer)


def test_index_shares_outrank_those_of_the_company(offer):
    (members,) = offer.changes(f"date,ticker,Shares,IWF,Index Shares | {D},A,100,0.5,50")
    assert members.shares == (50,)


def test_holdings_may_describe_their_members(offer):
    header = "date,ticker,Shares Outstanding,IWF,Index Shares,Index Weight"
    (members,) = offer.changes(f"{header} | {D},A,100,0.5,50,1")
    assert members.shares == (50,)
    refusal = offer.refusal(f"date,ticker,market_cap,Index Weight | {D},A,3,1")
    assert (refusal.code, advised_options(refusal)) == (
        "file-members-or-reference",
        [("kind", None)],
    )


def test_a_column_of_units_can_be_applied_either_way(offer):
    lines = f"{FX},UNIT_MULT | {D},JPY,NOK,7.05,2"
    assert ("column", "divide_by=UNIT_MULT") in advised_options(
        offer.refusal(lines, "scale-unclear")
    )
    assert offer.facts(lines, columns={"divide_by": "UNIT_MULT"}) == "rate JPY/NOK=0.0705"
    assert offer.facts(lines, columns={"multiply_by": "UNIT_MULT"}) == "rate JPY/NOK=705"
    assert not unused_options(offer)
    assert offer.refusal(lines, "column-not-found", columns={"divide_by": "unit"}).subject == "unit"


def test_a_title_that_names_the_quote_currency_contradicts_it_as_the_base(offer):
    lines = f"U.S. dollars per unit | date,EUR | {D},1.08"
    offer.refusal(lines, "rates-pair-mismatch", base="USD")


@pytest.mark.parametrize(
    ("rank_by", "fields"),
    [("market_cap", {"market_cap": "2000000"}), ("market_cap_eur_m", {"market_cap_eur_m": "2"})],
)
def test_a_field_with_a_unit_takes_the_name_that_the_methodology_uses(desk, rank_by, fields):
    rules = f'[selection]\nrank_by = "{rank_by}"\ntop = 1'
    desk.load("date,A\n2024-03-04,100", rules, instruments="instrument,currency,country\nA,EUR,DE")
    desk.file("caps.csv", f"date,ticker,Market Cap EUR m\n{D},A,2")
    desk.ok("import x caps.csv")
    assert [each["fields"] for each in desk.recorded("reference")] == [fields]


def test_a_cancelled_close_withdraws_only_that_close(offer):
    lines = f"{CLOSE},status | 2024-03-04,A,{{}},cancelled"
    assert offer.facts(lines.format("100.0")) == "withdrawal close A of 2024-03-04"
    assert offer.refusal(lines.format(99), "status-cancels-other-terms").values["terms"] == "100"


def test_a_cancelled_action_withdraws_only_those_terms(desk):
    desk.load("date,A\n2024-03-04,100", instruments="instrument,currency,country\nA,EUR,DE")
    desk.ok(f"record x dividend instrument=A ex_date={D} amount=2")
    for name, amount in (("earlier", 3), ("same", 2)):
        desk.file(f"{name}.csv", f"{PAY},status\n{D},A,dividend,{amount},void")
    refused = desk.fails("import x earlier.csv --replace --reason r")
    assert refused.one("status-cancels-other-terms").values["terms"] == "A amount=2"
    desk.ok("import x same.csv --replace --reason r")
    assert desk.recorded("withdrawal")


def test_the_default_history_of_yfinance_is_adjusted(offer):
    lines = f"Date,Open,High,Low,Close,Volume,Dividends,Stock Splits | {D},9,9,9,9,1,0,0"
    offer.refusal(lines, "yfinance-adjusted", instrument="A")
    assert offer.changes(lines, instrument="A", columns={"close": "Close"})


def test_an_assumed_base_currency_is_named(offer):
    assert offer.facts(f"Date,USD,JPY | {D},1.08,160") == "rate EUR/JPY=160 EUR/USD=1.08"
    assert [each.code for each in offer.warnings] == ["rates-base-assumed"]


def test_a_german_ratio_is_asked_for(offer):
    lines = f"Ex-Tag,Symbol,Art,Verhältnis,Bezugspreis | {D},A,Kapitalerhöhung,4:1,80"
    assert ("column", "old=Verhältnis") in advised_options(offer.refusal(lines, "ratio-german"))
    assert offer.facts(lines, columns={"old": "Verhältnis"}) == "rights A new=1 old=4 price=80"
    assert offer.facts(lines, columns={"new": "Verhältnis"}) == "rights A new=4 old=1 price=80"


@pytest.mark.parametrize(
    ("lines", "code", "details"),
    [
        (
            f"ex_date,ticker,kind,ratio | {D},A,capital-reduction,11:10",
            "ratio-wrong-way",
            {"example": (10, 11)},
        ),
        (
            f"ex_date,ticker,kind,ratio | {D},A,Forward Split,1:2",
            "ratio-wrong-way",
            {"example": (2, 1)},
        ),
        (
            f"date,ticker,type,split_from,split_to | {D},A,stock_dividend,20,21",
            "row-invalid",
            {"error": (problem("missing-key", "new"), problem("missing-key", "old"))},
        ),
        (
            f"ex_date,ticker,kind,ratio | {D},A,split,1 new for 2 new",
            "number-invalid",
            {"subject": "ratio", "cell": "1 new for 2 new"},
        ),
        (f"date,ticker,free_float | {D},A,60", "row-free-float-invalid", {"cell": "60"}),
        ("instrument,currency | N,CHf", "invalid-value", {"subject": "currency", "given": "CHf"}),
        (f"date,pair,rate | {D},GBp/USD,0.0127", "invalid-value", {"line": 2}),
        (f"index,date,ticker | y,{D},A", "rows-of-other-indices", {"count": 1, "is_all": True}),
        (
            f"index,date,ticker | DAX,{D},A | MDAX,{D},U",
            "rows-of-unknown-indices",
            {"subject": "index", "first": "DAX"},
        ),
    ],
)
def test_what_cannot_be_so_is_refused(offer, lines, code, details):
    found = offer.refusal(lines, code)
    assert details.items() <= {"subject": found.subject, "line": found.line, **found.values}.items()


def test_a_history_of_closes_is_no_history_of_levels(offer):
    offer.refusal(f"{CLOSE} | 2024-03-01,A,10", "file-history-has-instruments", kind="history")


def test_a_code_on_no_iso_list_gets_a_note(offer):
    assert len(offer.changes("instrument,currency,country | N,DEM,XK | O,KZT,KZ")) == 2
    for code, codes in (("currency-not-iso", ("DEM",)), ("country-not-iso", ("XK",))):
        assert [each.values["codes"] for each in offer.noted(code)] == [codes]


# What can be said of the numbers of the stock L, which is quoted in pounds. Each has the header
# of its column, its spellings, and what a written 1 is then worth in pounds; 0 if the row must not
# count, and None if no value is right.
ANNOTATIONS = [
    (["Currency", "ccy", "Quote Currency", "Währung", "x7"], ["GBP", "gbp", "£"], 1),
    (["Currency", "Unit", "priceCcy", "x7"], ["GBp", "GBX", "pence"], Decimal("0.01")),
    (["Currency", "Trading Currency", "CRNCY", "x7"], ["USD", "EUR", "ZAc", "€"], None),
    (["Unit", "Scale", "Basis of quote"], ["per 100", "per 100 shares"], Decimal("0.01")),
    (["Unit", "x7"], ["per 10 shares", "je 10 Aktien"], Decimal("0.1")),
    (["Status", "Record Status", "x7"], ["Cancelled", "CANCELED", "storniert", "void"], 0),
    (["Status", "State", "x7"], ["preliminary", "Estimated"], None),
    (["Status", "x7"], ["final", "Confirmed"], 1),
    (["Adjustment", "Data", "x7"], ["adjusted", "split-adjusted", "bereinigt"], None),
    (["Adjustment", "x7"], ["unadjusted", "not adjusted"], 1),
]


def add_annotation(dice, header, rows):
    labels, words, worth = dice.choice(ANNOTATIONS)
    label, word = dice.choice(labels), dice.choice(words)
    place = dice.choice(["header", "column", "title"])
    if place == "header":
        header = [*header[:-1], dice.choice(["{} ({})", "{} [{}]"]).format(header[-1], word)]
    elif place == "column":
        at = dice.randint(0, len(header))
        header = [*header[:at], label, *header[at:]]
        rows = [[*row[:at], word, *row[at:]] for row in rows]
    lines = [",".join(row) for row in (header, *rows)]
    if place == "title":
        title = dice.choice([f"{label}: {word}", f"{label},{word}", f"Vendor list ({word})"])
        lines.insert(0, title)
    return " | ".join(lines), worth


def in_pounds(change):
    if change.kind == "price":
        return Decimal(change.cells()["L"])
    if change.kind == "dividend":
        per_pound = {None: 1, "GBP": 1, "GBX": 100, "GBp": 100}.get(change.currency)
        return change.amount / per_pound if per_pound else None
    return 0


@pytest.mark.scaled
def test_a_random_annotation_gives_the_right_values_or_a_refusal(offer, count):
    tables, refusals = 300 * EFFORT, 0
    for seed in range(tables):
        dice = random.Random(seed)
        header, kind = dice.choice(
            [
                (["Date", "Ticker", "Close"], []),
                (["Ex-Date", "Symbol", "Dividend"], []),
                (["ex_date", "instrument", "kind", "amount"], ["dividend"]),
            ]
        )
        written = [Decimal(dice.randint(100, 99999)) / 100 for _ in range(dice.randint(1, 3))]
        rows = [[f"2024-03-{n + 11}", "L", *kind, f"{v:.2f}"] for n, v in enumerate(written)]
        lines, worth = add_annotation(dice, header, rows)
        try:
            read = list(map(in_pounds, offer.changes(lines)))
        except Refused as error:
            assert worth != 1 and any(map(advised_options, error.diagnostics)), lines
            refusals += 1
        else:
            assert read == [None if worth is None else v * worth for v in written], lines
    assert refusals < tables / 2
    count("tables with a unit, a currency or a status", tables)


@pytest.mark.parametrize(
    "lines", ["date,level,currency | 2024-03-01,99,{}", "date,Level ({}) | 2024-03-01,99"]
)
def test_imported_levels_are_in_the_currency_of_their_variant(offer, lines):
    assert offer.changes(lines.format("EUR"), kind="history")
    found = offer.refusal(lines.format("USD"), "currency-mismatch", kind="history")
    assert (found.subject, found.values["found"], found.values["expected"]) == (
        "level",
        "USD",
        "EUR",
    )
    assert found.values["is_certain"]


@pytest.mark.parametrize(
    ("lines", "rate"),
    [
        ('date,base,quote,rate,Unit | 2024-03-05,KRW,EUR,0.69,"1,000"', "0.00069"),
        ("date;base;quote;rate;Einheit | 2024-03-05;KRW;EUR;0,69;1.000", "0.00069"),
        ("date,base,quote,rate,Unit | 2024-03-05,USD,EUR,0.69,1.000", "0.69"),
        ("date;base;quote;rate;Einheit | 2024-03-05;USD;EUR;0,69;1,000", "0.69"),
    ],
)
def test_a_unit_is_read_with_the_decimal_mark_of_its_file(offer, lines, rate):
    assert offer.facts(lines).endswith(f"={rate}")


def test_a_unit_that_may_be_one_or_a_thousand_is_not_guessed(offer):
    lines = "date;base;quote;rate;Unit | 2024-03-05;KRW;EUR;7;1,000"
    offer.refusal(lines, "scale-unclear")
    assert offer.facts(lines, decimal=".").endswith("=0.007")


def test_a_chosen_unit_says_what_it_cannot_do_and_what_it_does_twice(offer):
    lines, options = "ticker,ex_date,{},Unit | A,2024-03-05,2,{}", {"divide_by": "Unit"}
    offer.refusal(lines.format("Dividend", 3), "number-inexact", columns=options)
    facts = offer.facts(lines.format("Dividend (cents)", 100), columns=options)
    assert facts == "dividend A amount=0.0002"
    assert [each.subject for each in offer.noted("scale-on-minor-unit")] == ["Dividend (cents)"]


def test_a_holding_beside_dividends_does_not_make_them_members(offer):
    lines = "Ticker,{},Dividend,Shares | A,2024-03-05,2,150"
    assert offer.facts(lines.format("Ex-Date")) == "dividend A amount=2"
    assert offer.refusal(lines.format("Date"), "column-contradicts-kind").subject == "Dividend"
    assert offer.facts(lines.format("Date"), kind="actions") == "dividend A amount=2"
