"""What people call our tables and their columns, in English, Portuguese and Spanish."""

import re
from functools import lru_cache

from warehouse.ingest.tabular.contract_headers import HEADERS, OTHER_COLUMNS
from warehouse.study.names import fold
from warehouse.tables.portfolio_inputs import CONTRACT_LISTS
from warehouse.tables.schema import Column, InputTable

# Columns that a file may have in place of a table's year and month.
DATE = Column("period", "timestamp", "Any day of the month, or the start of a day or hour")
DAY = Column("day", "integer", "Day of the month")
HOUR = Column("hour", "text", "Hour of the day")
UNIT = Column("unit", "text", "Unit of the values")

_ZONE = "zona submercado subsistema submarket subsystem"
_PLANT = "usina planta central"
_PRICE = "preco precio"
_FROM, _TO = "from de origem origen desde", "to para destino hasta hacia"
_TRANSLATIONS = {
    "year": "ano anio anos years",
    "month": "mes meses months",
    "period": (
        "date data fecha periodo datetime timestamp data_hora fecha_hora mes_ano ano_mes "
        "month_year year_month competencia mes_referencia data_referencia data_inicio fecha_inicio"
    ),
    "day": "dia",
    "hour": "hora horario",
    "scenario": "cenario escenario serie series",
    "zone": _ZONE,
    "agent": "agente",
    "plant": _PLANT,
    "price": _PRICE,
    "block": "patamar bloque bloco",
    "hours": "horas duracao duracion",
    "role": "papel rol funcao funcion",
    "owner": "proprietario proprietaria propietario propietaria dono dueno titular",
    "distributor": "distribuidora distribuidor",
    "seller": "vendedor vendedora",
    "buyer": "comprador compradora",
    "reservoir": "reservatorio embalse",
    "country": "pais",
    "product": "produto producto",
    "profile": "perfil",
    "candidate": "candidato candidata",
    "project": "projeto proyecto",
    "group": "grupo",
    "line": "linha linea",
    "link": "interligacao interconexion enlace",
    "contract": "contrato",
    "network": "rede red",
    "state": "estado",
    "rule": "regra regla",
    "unit": "unidade unidad unidade_medida unidad_medida",
    "start": "inicio",
    "end": "fim fin",
    "from_zone": _FROM,
    "to_zone": _TO,
    "from_country": _FROM,
    "to_country": _TO,
    "cost": "custo costo cvu custo_variavel costo_variable",
    "variable_cost": "custo_variavel costo_variable cvu",
    "annual_cost": "custo_anual costo_anual",
    "margin": "margem margen",
    "gain": "ganho ganancia",
    "share": "participacao participacion parcela",
    "share_of_mean": "mlt ena_mlt",
    "depth": "profundidade profundidad",
    "probability": "probabilidade probabilidad",
    "factor": "fator",
    "weight": "peso",
    "capacity_factor": "fator_capacidade factor_capacidad factor_planta",
    "loss_share": "perdas perdidas",
    "load_share": "participacao_carga parcela_carga participacion_carga participacion_demanda",
    "cvar_weight": "peso_cvar",
    "tail_probability": "probabilidade_cauda probabilidad_cola",
    "discount_rate": "taxa_desconto tasa_descuento",
    "life_years": "vida_util",
    "firm_energy_mw": "garantia_fisica energia_firme energia_assegurada lastro",
    "firm_capacity_mw": "potencia_firme capacidade_firme capacidad_firme",
    "min_mw": (
        "minimo minima potencia_minima potencia_min geracao_minima generacion_minima "
        "inflexibilidade"
    ),
    "max_mw": (
        "maximo maxima capacity capacidade capacidad potencia potencia_maxima potencia_max "
        "potencia_instalada capacidade_instalada capacidad_instalada geracao_maxima "
        "generacion_maxima limite"
    ),
    "max_generation_mw": "geracao_maxima generacion_maxima potencia capacidade capacidad",
    "min_generation_mw": "geracao_minima generacion_minima",
    "max_storage_mw_month": "armazenamento_maximo almacenamiento_maximo ear_max earm_max",
    "initial_storage_mw_month": "armazenamento_inicial almacenamiento_inicial ear_inicial",
    "strike": "preco_exercicio precio_ejercicio",
    "blocks": "patamares bloques",
    "discount": "desconto descuento",
    "index": "indice indexador",
    "test": "teste teste_estresse stress_test prueba",
    "shift": "choque shock deslocamento",
    "months_ahead": "vertice vertex",
    "volatility": "volatilidade volatilidade_diaria daily_volatility volatilidad vol",
    "stress_low": "estresse_long stress_long preco_estresse_long estresse_baixa",
    "stress_high": "estresse_short stress_short preco_estresse_short estresse_alta",
    "gsf": "fator_gsf fator_ajuste fator_ajuste_mre",
    "max_buy_mw": "compra_maxima",
    "max_sell_mw": "venda_maxima venta_maxima",
    "downstream": "jusante usina_jusante aguas_abajo",
    "useful_volume_hm3": "useful_volume volume_util volumen_util",
    "initial_volume_hm3": "initial_volume volume_inicial volumen_inicial",
    "productivity": "produtibilidade produtividade productividad",
    "max_turbined_m3s": "engolimento engolimento_maximo turbinamento_maximo",
    "min_outflow_m3s": "min_outflow vazao_minima defluencia_minima caudal_minimo",
    "incremental_m3s": "incremental vazao_incremental caudal_incremental",
}
UNIT_HEADERS = ("unit", *_TRANSLATIONS["unit"].split())
ZONE_HEADERS = ("zone", *_ZONE.split())
_LOAD = "load demand consumption carga consumo demanda"
_INFLOW = (
    "inflow inflows ena enas afluencia afluencias energia_afluente energia_natural_afluente "
    "aportes aportes_energia"
)
_TABLES = {
    "load": _LOAD,
    "demand": _LOAD,
    "generation": "geracao generacion producao produccion",
    "plant_generation": "generation geracao generacion producao produccion",
    "hydro_pool": "mre",
    "inflows": _INFLOW,
    "recent_inflows": _INFLOW,
    "inflow_forecast": _INFLOW,
    "prices": f"{_PRICE} precos precios pld cmo custo_marginal costo_marginal marginal_cost",
    "realised_prices": f"{_PRICE} precos precios pld precio_bolsa",
    "agents": "agentes",
    "thermal": "termicas termeletricas",
    "renewables": "renovaveis renovables",
    "reservoirs": "reservatorios embalses",
    "lines": "linhas lineas intercambios",
    "legacy_contracts": "contratos_legados contratos_heredados",
    "profiles": "perfis perfiles",
    "candidates": "candidatos",
    "book": "contracts contratos carteira cartera livro",
    "proposed_deals": "deals propostas propuestas",
    "quotes": "cotacoes cotizaciones",
    "indices": "numero_indice index_number indexadores",
    "stress_tests": "estresse testes_estresse testes_de_estresse",
    "prudential_parameters": "prudencial parametros_prudenciais",
}
# Words that stand for a column only if no other header does.
_LOOSE = {
    "agent": "cliente consumidor empresa",
    "owner": "agent agente empresa",
    "test": "cenario scenario",
    "months_ahead": "mes month",
    "role": "tipo classe clase categoria",
    "reservoir": f"{_PLANT} {_ZONE} zone ree rio nombre_rio aprov aproveitamento",
    "period": "time semana week",
    "mw": "energia energy potencia power montante volume cantidad quantidade",
}
_ANY_NAME, _ANY_VALUE = "name nome nombre", "value valor valores"
# Files of these tables may have such words over columns that are there only to be read by people.
_ONLY_EXACT = {
    "products": ("max_mw", "discount", "blocks"),
    "legacy_contracts": ("discount", "blocks"),
}
_FILLER = ("de", "da", "do", "del", "la", "of")

EXACT, TRANSLATED, LOOSE = range(3)

TOTAL = "(sub_?)?(total|totais|totales)|grand_total|soma|suma|sum"
_STATISTIC = "med|media|medio|mean|average|avg|promedio|mlt|min|minimo|max|maximo|anual|annual"
# Of folded text: `total_2030`, `med_1931_2022`, and `jan_dez` for the whole year.
SUMMARY = re.compile(f"({TOTAL}|{_STATISTIC})(_.*)?|jan_?dez")


@lru_cache(4096)
def header_key(header: str) -> str:
    """What the spellings of a header have in common."""
    words = fold(header).split("_")
    return "".join(word for word in words if word not in _FILLER) or "".join(words)


def has_column(table: InputTable, name: str) -> bool:
    return any(column.name == name for column in table.columns)


def value_column(table: InputTable) -> Column | None:
    """The one quantity of a table by month, which a wide file spreads across its columns."""
    numbers = [c for c in table.columns if c.type == "number" and not c.optional]
    return numbers[0] if len(numbers) == 1 and has_column(table, "month") else None


def file_columns(table: InputTable) -> dict[str, Column]:
    """The table's columns, and the others that a file of it may have."""
    others = [UNIT] if value_column(table) or has_column(table, "monthly_mwh") else []
    if has_column(table, "year") and has_column(table, "month"):
        others += [DATE, DAY, HOUR]
    others += OTHER_COLUMNS.get(table.name, ())
    return {column.name: column for column in (*table.columns, *others, *table.columns)}


def known_headers(table: InputTable) -> dict[str, tuple[Column, int]]:
    """By `header_key`, the column that a header stands for and how surely."""
    columns = file_columns(table)
    value = columns["mw"] if table.name == "inflow_forecast" else value_column(table)
    spellings = [(column, EXACT, name) for name, column in columns.items()]
    for name, column in columns.items():
        if name in _ONLY_EXACT.get(table.name, ()):
            continue
        without_unit = re.sub("_mw(_month)?$", "", name)
        spellings.append((column, TRANSLATED, f"{without_unit} {_TRANSLATIONS.get(name, '')}"))
    if table.name == "generation":
        spellings.append((columns["agent"], TRANSLATED, f"plant {_PLANT}"))
    is_of_a_desk = table.name in (*CONTRACT_LISTS, "stress_tests")
    for name in [name for name in HEADERS if name in columns and is_of_a_desk]:
        sure, loose = HEADERS[name]
        spellings += [(columns[name], TRANSLATED, sure), (columns[name], LOOSE, loose)]
    spellings += [(column, LOOSE, _LOOSE.get(name, "")) for name, column in columns.items()]
    if table.columns[0].type == "text":
        spellings.append((table.columns[0], LOOSE, _ANY_NAME))
    if value:
        spellings.append((value, LOOSE, f"{_ANY_VALUE} {table.name} {_TABLES.get(table.name, '')}"))
    known: dict[str, tuple[Column, int]] = {}
    for column, rank, words in spellings:
        for word in words.split():
            known.setdefault(header_key(word), (column, rank))
    return known


def is_named_as(name: str, table: str) -> bool:
    """Whether a sheet or a file has the table's name, with at most a unit after it."""
    bare = re.sub(r"(_(em|en|in))?_[kmg]w[a-z]*$", "", fold(name.partition("(")[0]))
    return bare in (table, *_TABLES.get(table, "").split())


def mentions(text: str, table: str) -> bool:
    """Whether a title has one of the words for what the table holds."""
    return any(
        f"_{word}_" in f"_{fold(text)}_" for word in (table, *_TABLES.get(table, "").split())
    )
