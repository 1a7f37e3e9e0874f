"""What `lastro init --market` did. No model reads these."""

from warehouse.tables.schema import Column, InputTable

MARKET_MATCHES = InputTable(
    name="market_matches",
    meaning="Each hydro and thermal plant of the deck, and its entry in ANEEL's register",
    columns=(
        Column("kind", "text", "Kind of plant", choices=("hydro", "thermal")),
        Column("code", "integer", "The plant's code in the deck"),
        Column("plant", "text", "Its name in the deck"),
        Column("capacity_mw", "number", "Its capacity in the deck", "MW", minimum=0),
        Column("ceg", "integer", "ANEEL's code; for a complex, its largest plant's", optional=True),
        Column(
            "register_name",
            "text",
            "Its name in the register, unless that may be a private owner's",
            optional=True,
        ),
        Column("matched_by", "text", "How it was found", choices=("codes", "name", "none")),
        Column("firm_energy_mw", "number", "Its physical guarantee", "MW", minimum=0),
    ),
    key=("kind", "code"),
)

MARKET_ASSUMPTIONS = InputTable(
    name="market_assumptions",
    meaning="Each default, cut and fallback of the drafted market",
    columns=(
        Column("table", "text", "The input table that it bears on"),
        Column("subject", "text", "What it is about"),
        Column("value", "number", "The share, price or other figure of the note", optional=True),
        Column("mw", "number", "The power that it concerns", "MW", optional=True),
        Column("source_file", "text", "The download or bundled table that it rests on"),
        Column("note", "text", "What the draft does"),
    ),
    key=(),
)
