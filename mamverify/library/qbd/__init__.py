"""The generators and closed forms that a QBD case file may name."""

from mamverify.library.qbd import generated, published

GENERATORS = {
    "bellcore": published.bellcore,
    "bilby": published.bilby,
    "he-meini-rhee": published.he_meini_rhee,
    "jackson": published.jackson,
    "latouche-ramaswami": published.latouche_ramaswami,
    "teletraffic": published.teletraffic,
    "dense": generated.dense,
    "graded": generated.graded,
    "low-rank": generated.low_rank,
    "mm1": generated.mm1,
    "prescribed-drift": generated.prescribed_drift,
    "stiff": generated.stiff,
    "weakly-coupled": generated.weakly_coupled,
}
CLOSED_FORMS = {
    "he-meini-rhee": published.he_meini_rhee_answer,
    "mm1": generated.mm1_answer,
    "stiff": generated.stiff_answer,
}
