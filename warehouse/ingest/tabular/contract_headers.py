"""What a trading desk calls the columns of its book and its quotes."""

from warehouse.tables.portfolio_inputs import SIDE
from warehouse.tables.schema import Column

STATUS = Column("status", "text", "Whether the row counts", choices=("active", "cancelled"))
# What such a file may say that its table keeps in other columns, or not at all.
_OF_ANY_LIST = (
    STATUS,
    Column("month", "text", "The one month in which the row delivers"),
    Column("year", "integer", "Year of a bare month"),
    Column("term_months", "integer", "Length of delivery, in place of its end"),
    Column("currency", "text", "That of the row's prices"),
    Column("call_put", "text", "The kind of an option"),
)
OTHER_COLUMNS = {
    "book": _OF_ANY_LIST,
    "proposed_deals": _OF_ANY_LIST,
    "quotes": (*_OF_ANY_LIST, SIDE),
}

VOLUME_WORDS = (
    "volume volumes volumen montante montantes quantidade quantidades quantity cantidad qtd qtde "
    "energia energy potencia power"
)
# The sure headers of a column, then the loose ones.
HEADERS = {
    "contract": (
        "deal negocio proposta id_contrato codigo_contrato numero_contrato n_contrato no_contrato "
        "cod_contrato contract_no contract_id deal_id",
        "id codigo numero boleta",
    ),
    "counterparty": ("contraparte", "client cliente customer empresa agente fornecedor"),
    "side": (
        "lado c_v b_s compra_venda compra_ou_venda compra_venta buy_sell bought_sold "
        "bought_or_sold direction tipo_operacao operacao operacion",
        "",
    ),
    "zone": ("subm submercado_entrega", ""),
    "start": (
        "first_month start_month start_date data_inicio data_inicial mes_inicio mes_inicial "
        "primeiro_mes inicio_suprimento inicio_fornecimento inicio_vigencia fecha_inicio",
        "first from de desde period periodo vigencia suprimento periodo_suprimento "
        "periodo_fornecimento",
    ),
    "end": (
        "last_month end_month end_date data_fim data_final mes_fim mes_final ultimo_mes final "
        "termino data_termino fim_suprimento fim_fornecimento fim_vigencia fecha_fin",
        "last to ate hasta",
    ),
    "month": ("competencia mes_ano mes_suprimento mes_fornecimento mes_entrega", ""),
    "term_months": ("prazo_meses prazo_em_meses duracao_meses plazo_meses tenor_months", ""),
    "mw": ("mwm mwmed mw_medio mw_medios", f"{VOLUME_WORDS} energia_contratada"),
    "monthly_mwh": ("mwh_mensal", ""),
    "price": ("preco_contrato preco_contratado contract_price", "premium premio preco_base"),
    "kind": ("tipo_contrato contract_type modalidade instrumento", ""),
    "call_put": ("c_p put_call p_c tipo_opcao option_type", ""),
    "status": ("situacao status_contrato situacao_contrato", ""),
    "currency": ("moeda moneda ccy", ""),
    "energy_type": ("fonte tipo_energia fonte_energia tipo_fonte", ""),
    "price_type": ("tipo_preco precificacao pricing", ""),
    "spread": ("agio", ""),
    "price_floor": ("piso floor preco_piso preco_minimo", ""),
    "price_cap": ("teto cap preco_teto preco_maximo", ""),
    "swap_zone": ("submercado_troca submercado_swap", ""),
    "index": ("indice_reajuste", ""),
    "base_date": ("data_base mes_base", ""),
    "adjustment_month": ("mes_reajuste", ""),
    "flex_min": (
        "flex_minima flex_minimo flexibilidade_minima flexibilidade_min flex_inferior",
        "",
    ),
    "flex_max": (
        "flex_maxima flex_maximo flexibilidade_maxima flexibilidade_max flex_superior",
        "",
    ),
    "flex_holder": ("quem_exerce", ""),
    "expected_take": ("consumo_esperado", ""),
    "date": ("data fecha data_cotacao quote_date data_hora data_referencia", ""),
    "bid": ("compra oferta_compra preco_compra", ""),
    "ask": ("offer venda venta oferta_venda preco_venda", ""),
    "max_mw": ("depth profundidade profundidad mw mwm", "volume quantidade montante"),
}
TRADE_DATES = (
    "data date trade_date data_operacao data_negociacao data_fechamento data_assinatura "
    "data_cadastro data_registro"
)
# Columns for people to read, which pass without `ignore`. docs/book.md lists them.
REMARKS = (
    "observacao observacoes obs observaciones nota notas note notes comentario comentarios comment "
    "comments remark remarks descricao description cnpj cnpj_contraparte cpf razao_social contato "
    "contact email telefone phone trader operador responsavel broker corretora corretor "
    f"codigo_ccee counterparty_id unnamed index_level {TRADE_DATES}"
)
