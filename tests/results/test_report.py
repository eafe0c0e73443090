import copy
import pickle

import flipdyn_sdp as fd


def test_a_proved_claim_unpacks_into_nine_and_keeps_its_statement():
    bounds = fd.certify(fd.solve(fd.example("paper-scalar", horizon=2), "eigen"))
    report = fd.verify(bounds.with_claims(value := bounds.at([1], alpha=1)))
    (claim,) = report.claims
    kind, alpha, lower, upper, text, x, k, R, of_p_bar = claim
    assert (kind, alpha, lower, upper, x, k, R, of_p_bar) == ("value", 1, *value, (1,), 0, None, 0)
    assert text == report.proved[0] and repr(claim).startswith("ProvedClaim(kind=")
    for same in claim, copy.copy(claim), pickle.loads(pickle.dumps(claim)), claim._replace(k=0):
        assert same == claim and same.statement == report.statements[0]
    assert type(claim)(*claim).statement is None
