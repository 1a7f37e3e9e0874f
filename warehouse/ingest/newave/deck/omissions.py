"""Notes on the switches and files that no table stands for, and on the model as a whole."""

from warehouse.errors import InputError
from warehouse.study.deck.deck import Deck, listed
from warehouse.study.deck.general import label_of, values_of

# Features that official decks leave off. Prices may be far out if one is on.
_UNSUPPORTED = {
    "racionamento_prevent": "preventive rationing",
    "restrica0_de_itaipu": "Itaipu's own constraints",
    "bid": "demand-side bidding",
    "perdas_p_transmissao": "transmission losses",
    "el_nino": "inflows that follow El Niño",
    "enso_index": "inflows that follow El Niño",
    "s_f_com_data": "a simulation from a later date",
    "sar": "the risk-aversion surface",
    "rest_emissao_gee": "limits on emissions",
    "rest_fornec_gas": "limits on gas supply",
    "geracao_eolica": "uncertain wind farms",
    "incerteza_ger": "uncertain wind and solar output",
    "rest_defl_maxima": "maximum outflows",
    "rest_lpp": "flow limits that follow storage",
    "fcf_pos_estudo": "a future cost from another case",
    "estacoes_bombeamento": "pumping stations",
    "canal_de_desvio": "diversion channels",
    "rest_hid": "special limits on flows and volumes",
    "no_de_anos_pre": "years before the study",
}
_HYDRO_MODEL = {
    "Inflow noise": "Noise is additive, as in NEWAVE. That gives a drier tail than the record has",
    "Length of months": "Months have their calendar hours, as contracts do. NEWAVE gives each 730",
    "Head effects": "Inflow, capacity and losses follow storage along straight lines between five "
    "points of NEWAVE's parabolas, and are linearised in the dispatch. Minimum outflow and "
    "run-of-river withdrawals are those of empty reservoirs",
    "Run-of-river losses": "What run-of-river plants cannot turbine is fitted to the record, as "
    "one straight line above a limit for each reservoir",
    "Agreement with NEWAVE": "It has been measured on one older deck only, of January 2021. None "
    "is claimed for other decks: compare with NEWAVE's own results where you have them",
}
# Every deck from this year on has the switch of the annual term, near the end of dger.dat.
_ANNUAL_TERM_SINCE = 2022
_SEASONAL_AFTER_STUDY = ("saz_vmaxt", "saz_vminp", "saz_cfuga")


def note_omissions(deck: Deck, has_hydro: bool) -> None:
    """Call this last, since it lists the files that nothing has opened."""
    if deck.store.publication:
        message = f"{deck.store.publication} is used"
        if deck.store.passed_over:
            message += f", as the latest. The download also holds {listed(deck.store.passed_over)}"
        deck.note("", "publication", "assumed", message)
    _note_switches(deck)
    if has_hydro:
        for subject, message in _HYDRO_MODEL.items():
            deck.note("", subject, "approximated", message)
    if deck.has("gtminpat") and any(
        r.field(0, 4).isdecimal() for r in deck.text("gtminpat").rest(2)
    ):
        message = "Thermal minimums are the same in all blocks"
        deck.note("gtminpat", "thermal minimums by block", "unsupported", message)
    if unread := [file.name for key, file in deck.store.files.items() if key not in deck.opened]:
        deck.note("", "other files", "ignored", f"These are not read: {listed(unread, 60)}")


def _note_switches(deck: Deck) -> None:
    general = deck.general
    for name, feature in _UNSUPPORTED.items():
        for line in general.switched_on(name):
            message = f"Row {line.row} switches on {feature}, which Lastro does not model"
            deck.note("dger", label_of(line), "unsupported", message)
    for line in general.unknown:
        try:
            is_on = any(values_of(line))
        except InputError:
            is_on = True
        if is_on:
            message = f"Row {line.row} is not zero, and Lastro does not know what it switches on"
            deck.note("dger", label_of(line) or "a line with no label", "unsupported", message)
    if deck.partial:
        return
    if "indices.csv" in deck.store.files and not general.has("rest_eletri_especiais"):
        message = "The file ends before this switch, as old or cut files do. It is taken as off"
        deck.note("dger", "special electrical constraints", "missing", message)
    if not general.has("afluencia_anual_parp"):
        if deck.months.first_year >= _ANNUAL_TERM_SINCE:
            general.line("afluencia_anual_parp")
        message = "The file ends before this switch, as old or cut files do. It is taken as off"
        deck.note("dger", "annual term of the inflow model", "assumed", message)
    if general.values("tipo_simul_final")[0] != 1:
        message = "The deck asks for no synthetic series, but they are what Lastro simulates"
        deck.note("dger", "kind of simulation", "approximated", message)
    message = "Forward noise is drawn afresh and idle cuts are dropped, whatever the deck says"
    deck.note("dger", "sampling, solver and printing options", "ignored", message)
    if general.whole("no_de_anos_pos", 0, 50):
        message = "They repeat the study's last year, month by month"
        if not all(general.switch(name) for name in _SEASONAL_AFTER_STUDY):
            message += ", even where the SAZ. switches would hold December's limits and levels"
        deck.note("dger", "years after the study", "approximated", message)
