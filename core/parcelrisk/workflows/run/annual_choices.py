"""The choices of an annual study whose defaults follow from its kind of hazard."""

from parcelrisk.errors import InputError
from parcelrisk.inputs.hazard.kinds.registry import kind_of
from parcelrisk.settings.analyses import AnnualSettings
from parcelrisk.settings.study import Study


def with_annual_choices(study: Study) -> Study:
    """The study with the beta and the hazard model stated that its kind of hazard takes.

    This comes before the exposure is read, since the beta changes its curves.
    """
    try:
        kind = kind_of(study.hazard)
    except InputError:
        # Reading the hazard reports it, together with any other faults.
        return study
    if not kind.has_rates:
        return study
    annual = study.annual or AnnualSettings()
    annual = annual.changed(beta=annual.beta or ("building" if kind.holds_all_earthquakes else "whole"))
    if annual.hazard_model == "piecewise_lognormal" and not kind.takes_hazard_model:
        annual = annual.changed(hazard_model="power_law")
    return study.changed(annual=annual)
