from mpyc_tpsi.protocols.call.plan import Terms


def check_decoding(terms: Terms) -> None:
    pass


def pairs_pays(gates: Terms, pairs: Terms) -> bool:
    return True
