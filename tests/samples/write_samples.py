"""Writes the files in this folder: one small, synthetic sample of each layout that Lastro reads.

Every value follows a formula below, so that tests know the right answer without a reader.
The files in `cases/` are synthetic too, but were typed; `test_cases.py` has their values.
Run it as `python tests/samples/write_samples.py`.
"""

import struct
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter
import xlwt

HERE = Path(__file__).parent
SHARES = np.array([0.25, 0.75])
START_MONTH = 11
# [series, block, month]: 100 for each series, 20 for each block, 1 for each month.
LISTED = np.fromfunction(lambda s, b, m: 100 * (s + 1) + 20 * (b + 1) + m + 1, (2, 2, 12))


def write(name, lines):
    (HERE / name).parent.mkdir(parents=True, exist_ok=True)
    (HERE / name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def nwlistop(name, title, width, decimals, kind):
    """A study from November 2030 to 2031. `kind` is price, energy, classes, month or load."""

    def row(label, values, mean=True):
        numbers = [*values, *([values[first - 1 :].mean()] if mean else [])]
        return label.ljust(margin) + "".join(f"{number:#{width}.{decimals}f}" for number in numbers)

    def statistics(months):
        spread = {"DPADRAO": months.std(0), "MIN": months.min(0), "P5": months.min(0)}
        spread |= {"P95": months.max(0), "MAX": months.max(0)}
        return [row(" MEDIA", months.mean(0)), *(row(f" {k}", v, False) for k, v in spread.items())]

    margin = {"classes": 16, "month": 8, "load": 6}.get(kind, 11)
    heading = {"classes": "  CLT SERIE IPAT", "month": "", "load": ""}.get(kind, "        PAT")
    months_heading = "".join(f"{month:>{width}}" for month in [*range(1, 13), "MEDIA"])
    lines = ["  Synthetic case", f"     {title}"]
    for year, first in ((2030, START_MONTH), (2031, 1)):
        values = LISTED * (np.arange(1, 13) >= first)
        lines += ["", f"     ANO: {year}", heading.ljust(margin) + months_heading]
        if kind == "load":
            lines.append(row("", values[0, 0], mean=False))
        elif kind == "month":
            lines += [row(f"{series + 1:6}", values[series, 0]) for series in range(2)]
            lines += statistics(values[:, 0])
        else:
            weights = SHARES if kind == "price" else np.ones(2)
            for plant in ("    7", "   48") if kind == "classes" else ("",):
                for series in range(2):
                    lines.append(row(f"{plant}{series + 1:6}    1", values[series, 0]))
                    lines.append(row("2".rjust(margin), values[series, 1]))
                    lines += [row("      TOTAL", values[series].sum(0))] if kind == "energy" else []
                lines += statistics(weights @ values)
    write(f"newave/output/{name}", lines)


def newave_results():
    cost = "CUSTO MARGINAL DE DEMANDA"
    for name, title, *layout in [
        ("cmarg001.out", f"{cost} ($/MWh)    SUBMERCADO:SUDESTE", 11, 2, "price"),
        ("cmarg002.out", f"{cost}    SUBMERCADO:SUL", 9, 2, "price"),
        ("cmarg003.out", f"{cost}    SUBMERCADO:NORDESTE", 6, 2, "price"),
        ("cmarg001-med.out", f"{cost} - MEDIA PATAMARES    SUBMERCADO:SUDESTE", 10, 2, "month"),
        ("ghtotm001.out", "GERACAO HIDRAULICA TOTAL (MWmes)    SUBMERCADO:SUDESTE", 9, 1, "energy"),
        ("gttot001.out", "GERACAO TERMICA TOTAL (MWmes)    SUBMERCADO:SUDESTE", 9, 1, "energy"),
        ("geolm003.out", "GERACAO EOLICA (MWmes)    SUBMERCADO:NORDESTE", 9, 1, "energy"),
        ("ghiduh001.out", "GERACAO HIDRAULICA DA USINA (MWmes)    USINA:RIO ALTO", 9, 2, "energy"),
        ("gtert001.out", "GERACAO TERMICA POR CLASSES E TOTAL (MWmes)", 9, 1, "classes"),
        ("earmfm001.out", "ENERGIA ARMAZENADA FINAL    SUBMERCADO:SUDESTE", 9, 0, "month"),
        ("mercl001.out", "MERCADO LIQUIDO (MWmes)    SUBMERCADO:SUDESTE", 9, 0, "load"),
    ]:
        nwlistop(name, title, *layout)
    start = pd.Timestamp("2030-11-01", tz="UTC")
    old = {"submercado": "SUDESTE", "estagio": 1, "dataInicio": start.tz_localize(None)}
    old |= {"cenario": ["1", "2", "p5", "mean"], "valor": [10.0, 30.0, 11.0, 20.0]}
    pd.DataFrame(old).to_parquet(HERE / "newave/CMO_SBM_EST.parquet.gzip")
    new = {"codigo_submercado": 3, "estagio": 1, "data_inicio": start, "cenario": 1}
    new |= {"patamar": [0, 1, 2], "duracao_patamar": [730, 182.5, 547.5], "valor": [25.0, 40, 20]}
    for name in ("CMO_SBM", "GHID_SBM"):
        pd.DataFrame(new).to_parquet(HERE / f"newave/{name}.parquet")


def newave_deck():
    def years(value, before=""):
        return [f"{before}{year}  " + f"{value:8}" * 12 for year in (2030, 2031)]

    def blocks(values, indent, gap):
        return [
            f"{indent}{'' if block else year:4}" + f"{gap}{value:.4f}" * 12
            for year in (2030, 2031)
            for block, value in enumerate(values)
        ]

    start = [f"MES INICIO DO ESTUDO {START_MONTH:4}", "ANO INICIO DO ESTUDO 2030"]
    write("newave/deck/dger.dat", ["Synthetic case", *start])
    heading = [" NUMERO DE PATAMARES", " XX", "  2", "ANO   DURACAO MENSAL DOS PATAMARES DE CARGA"]
    factors = [" SUBSISTEMA", " XXX", "    ANO                       CARGA(P.U.DEMANDA MED.)", " X"]
    for zone in (1, 2):
        factors += [f"{zone:4}", *blocks([1.3, 0.9], "   ", " ")]
    write(
        "newave/deck/patamar.dat",
        [*heading, " JAN", " X", *blocks(SHARES, "", "  "), *factors, "9999"],
    )
    costs = " 0 5000.00    0.00    0.00    0.00 1.000 0.000 0.000 0.000"
    system = [" PATAMAR DE DEFICIT", " NUMERO DE PATAMARES DE DEFICIT", " XXX", "   1"]
    system += [" CUSTO DO DEFICIT", " NUM", " XXX", f"   1 SUDESTE    {costs}"]
    system += [f"   2 SUL        {costs}", " 999", " LIMITES DE INTERCAMBIO", " A   B", " XXX"]
    system += ["   1   2               0", *years(300), "", *years(200), " 999"]
    system += [" MERCADO DE ENERGIA TOTAL", " XXX", " XXX", "   1", *years(1000), "   2"]
    system += [*years(400), " 999", " GERACAO DE USINAS NAO SIMULADAS", " XXX", " XXX"]
    write("newave/deck/sistema.dat", [*system, "   2    1  EOL", *years(50), " 999"])
    plants = ["    1 CARVAO            1     EX      1", "    2 GAS NOVO          2     NE      2"]
    write("newave/deck/conft.dat", [" NUM", " XXXX", *plants])
    minima = "   0.00" * 12 + "  20.00"
    data = [
        f"   {n} {name:12}   500. 100.   10.00  20.00{minima}"
        for n, name in ((1, "CARVAO"), (2, "GAS NOVO"))
    ]
    write("newave/deck/term.dat", [" NUM", " XXX", *data])
    classes = [
        f"    {n} {name:12} {'Fuel':10}" + f"{100 * n:8.2f}{110 * n:8.2f}"
        for n, name in ((1, "CARVAO"), (2, "GAS NOVO"))
    ]
    heading = [
        " NUM  NOME CLASSE  TIPO COMB.  CUSTO   CUSTO",
        " XXXX XXXXXXXXXXXX XXXXXXXXXX XXXX.XX XXXX.XX",
    ]
    changes = [
        " NUM     CUSTO",
        " XXXX   XXXX.XX  XX XXXX  XX XXXX",
        "    1    150.00   3 2031   3 2031",
    ]
    write("newave/deck/clast.dat", [*heading, *classes, " 9999", *changes])
    write("newave/deck/expt.dat", ["NUM   TIPO", "XXXX XXXXX", "   2 POTEF   250.00  7 2031"])


def psr(name, unit, stage_type, names, stages, by_scenario=True, hourly=False):
    """`stages` are [scenario, block, name], from the first week or month of 2030."""
    lines = [f"Varies per block?,1,Unit,{unit},{stage_type},1,2030"]
    lines += [f"Varies per sequence?,{by_scenario:d}", f"# of agents,{len(names)}"]
    lines.append(",".join(["Stag", "Seq.", "Blck", *names]))
    for number, stage in enumerate(stages, start=1):
        for scenario, block in np.ndindex(stage.shape[:2]):
            values = ",".join(f"{value:10.5g}" for value in stage[scenario, block])
            lines.append(f"{number:4},{scenario + 1:4},{block + 1:4},{values}")
    if not hourly:
        write(f"psr/{name}.csv", lines)
    counts = [
        1,
        len(stages),
        len(stages[0]),
        len(names),
        by_scenario,
        1,
        hourly,
        stage_type,
        1,
        2030,
    ]
    offsets = np.cumsum([0, *(stage.shape[1] for stage in stages)], dtype="<i4")
    records = [struct.pack("<i", 2), struct.pack("<10i7si", *counts, unit.ljust(7).encode(), 12)]
    records += [offsets.tobytes(), *(name.ljust(12).encode("latin-1") for name in names)]
    framed = (struct.pack(f"<i{len(r)}si", len(r), r, len(r)) for r in records)
    (HERE / f"psr/{name}.hdr").write_bytes(b"".join(framed))
    (HERE / f"psr/{name}.bin").write_bytes(b"".join(s.astype("<f4").tobytes() for s in stages))


def psr_results():
    for folder, stage_type, lengths in (("monthly", 2, [744, 672]), ("weekly", 1, [168] * 5)):
        hours = [length * SHARES.reshape(1, 2, 1) for length in lengths]
        psr(f"{folder}/duraci", "h", stage_type, ["SUDESTE"], hours, by_scenario=False)
        # 1,000 MW for each scenario and stage; 100 a MWh for each stage, and 40 more in block 1.
        power = [np.array([1, 2]).reshape(2, 1, 1) * n * h for n, h in enumerate(hours, start=1)]
        psr(f"{folder}/gerter", "GWh", stage_type, ["Térmica 1"], power)
        prices = [100 * n + np.array([[[40], [0]]] * 2) for n in range(1, len(lengths) + 1)]
        psr(f"{folder}/cmgdem", "$/MWh", stage_type, ["SUDESTE"], prices)
    (HERE / "psr/hourly").mkdir(exist_ok=True)
    # The hour of the year, in MW.
    weeks = list(np.arange(5 * 168).reshape(5, 1, 168, 1) / 1000)
    psr("hourly/gergnd", "GWh", 1, ["Wind"], weeks, by_scenario=False, hourly=True)


def workbook(name, rows, sheet_name="Sheet1"):
    path = HERE / name
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet, day = book.add_sheet(sheet_name), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    else:
        book = xlsxwriter.Workbook(path)
        sheet, day = book.add_worksheet(sheet_name), book.add_format({"num_format": "dd/mm/yyyy"})
    for number, row in enumerate(rows):
        for position, cell in enumerate(row):
            sheet.write(number, position, cell, *([day] if isinstance(cell, date) else []))
    book.save(path) if path.suffix == ".xls" else book.close()


def histories():
    """February 2019, the last month with a 25-hour day. A value is 100, plus its day and hour."""
    days = [date(2019, 2, 1) + timedelta(n) for n in range(28)]
    zone = "id_subsistema;nom_subsistema"
    for name, header in (
        ("load", "din_instante;val_cargaenergiamwmed"),
        ("inflow", "ena_data;ena_bruta_regiao_mwmed"),
        ("storage", "ear_data;ear_verif_subsistema_mwmes"),
    ):
        write(
            f"ons/{name}.csv",
            [f"{zone};{header}", *(f"SE;SUDESTE;{d};{100 + d.day}.0" for d in days)],
        )
    header = ["id_subsistema", "ena_data", "ena_bruta_regiao_mwmed"]
    workbook("ons/inflow.xlsx", [header, *(["SE/CO", d, 100 + d.day] for d in days)])
    fridays = [date(2019, 2, 1) + timedelta(7 * n) for n in range(5)]
    weekly = (f"SE;SUDESTE;{d};{100 * n}.0" for n, d in enumerate(fridays))
    write("ons/weekly_cost.csv", [f"{zone};din_instante;val_cmomediasemanal", *weekly])
    halves = ["SE;SUDESTE;2019-02-01 00:00:00;-0.5", "SE;SUDESTE;2019-02-01 00:30:00;0E-8"]
    write("ons/half_hourly_cost.csv", [f"{zone};din_instante;val_cmo", *halves])
    months = ["jan", "fev", "mar", "abr", "mai", "jun", "jul", "ago", "set", "out", "nov", "dez"]
    record = [",".join(["Subsistema,Ano", *(f"({m})MWmed,({m})% med." for m in months)])]
    values = ",".join(f"{100 + month},90.5" for month in range(1, 13))
    write("ons/inflow_record.csv", [*record, f"SECO,1931,{values}", f"SECO,med(1931),{values}"])

    hourly = [(d, h, 100 + d.day + h) for d in days for h in range(24)] + [(days[15], 23, 799)]
    header = "MES_REFERENCIA;SUBMERCADO;PERIODO_COMERCIALIZACAO;DIA;HORA;PLD_HORA"
    write("ccee/hourly.csv", [header, *(f"201902;SUL;1;{d.day};{h};{v}" for d, h, v in hourly)])
    across = [[h, "SUL", *(100 + d.day + h for d in days)] for h in range(24)]
    across += [[23, "SUL", *[""] * 15, 799, *[""] * 12], ["Nota: synthetic prices"]]
    workbook("ccee/days_across.xlsx", [["Hora", "Submercado", *days], *across])
    texts = [["Hora", "Submercado", *(f"{d.day}/2/2019" for d in days)]]
    texts += [[f"{c},00" if p > 1 and c else str(c) for p, c in enumerate(row)] for row in across]
    write("ccee/days_across.csv", [";".join(row) for row in texts])
    workbook("ccee/monthly.xls", [["MES", "SUDESTE", "SUL"], [days[0], 101.234, 202.5]])
    weeks = ([d - timedelta(6), d, 100 * n] for n, d in enumerate(fridays))
    workbook("ccee/weekly.xls", [["DATA_INICIO", "DATA_FIM", "SUDESTE"], *weeks])

    (HERE / "xm").mkdir(exist_ok=True)
    by_day = [[d, *(100 + d.day + h for h in range(24)), "TX1"] for d in [*days, days[0]]]
    heading = [[], ["Precio Bolsa Nacional ($/kWh), synthetic"], ["Fecha", *range(24), "Version"]]
    workbook("xm/prices.xlsx", [*heading, *by_day])


if __name__ == "__main__":
    newave_results()
    newave_deck()
    psr_results()
    histories()
    wide = [["Synthetic load"], [], ["Agente", "Ano", "Janeiro", "Fev"], [101, 2030, 1.234, "2,5"]]
    workbook("load.xlsx", wide, "Carga")
