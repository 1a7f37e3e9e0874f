"""Whatever is typed into a list, it is refused by name or has months with sound figures."""

import random
from datetime import date

import numpy as np
import pandas as pd
import pytest

from warehouse.contracts.book_months import book_months
from warehouse.tables.frames import empty_frame
from warehouse.tables.portfolio_inputs import BOOK, INDICES

SOUND = {
    "book": {"C/V": "V", "Início": "jan/30", "Fim": "dez/30", "MWm": "10", "Preço": "200"},
    "quotes": {"Produto": "SE 2030", "Preço": "200"},
}
CELLS = {
    "Início": "2030|15/01/2030|01/01/2030|dez/31|9999|{x}|2030-02-30",
    "Fim": "2031|01/02/2030 23:59|01/01/2031 00:00|2029|31/12/2030",
    "Produto": "SE 2030|NE-SE T+1|SE|I5|SE CON TRI JUN/30 ABR/30|SE A+99|SE CON MEN XXX/30|2030",
    "Mês": "1|13|fev/30|2T30|²|15/02/2030",
    "Ano": "2030|30|2031|-1",
    "Prazo (meses)": "12|0|1200|1,5",
    "Volume": "5|-1|1e300",
    "Unidade": "MWh|MWm|MWh/ano|GWh/mês|%",
    "jan/30": "1|-|0|-3",
    "fev": "2|x",
    "Flex mín (%)": "90|-10|0,9",
    "Quem exerce": "carga|comprador",
    "Submercado de troca": "NE",
    "C/P": "C",
    "Tipo": "Compra|Venda|I5",
    "Data": "15/01/2030|2030|ontem",
    "Status": "Ativo|Cancelado",
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_list_crashes_the_reader(converted, seed):
    dice = random.Random(seed)
    for table in ["book", "book", "quotes"] * 10:
        headers = dice.sample(list(CELLS), dice.randint(1, 3))
        rows = [
            SOUND[table] | {name: dice.choice(["", *CELLS[name].split("|")]) for name in headers}
            for _ in range(dice.randint(1, 3))
        ]
        text = pd.DataFrame(rows).to_csv(sep=";", index=False)
        found = converted(table, text)
        assert "damaged" not in found.errors, text
        if table == "book" and not found.errors:
            book = pd.concat([empty_frame(BOOK), found.rows], ignore_index=True)
            months = book_months(book, empty_frame(INDICES), date(2000, 1, 1))
            assert np.isfinite(months[["mwh", "price"]].to_numpy(float)).all(), text
