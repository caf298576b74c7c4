"""The keys of a job that are not acted on: those that change no mean result, and the rest."""

import re

from parcelrisk.wording import did_you_mean, quote

# They concern sampling, exports, the engine's resources, or shaking that the job gives ready-made.
_HARMLESS = """
    random_seed master_seed ses_seed ignore_master_seed ignore_covs asset_correlation
    number_of_ground_motion_fields number_of_logic_tree_samples spatial_correlation cross_correlation
    cholesky_limit ground_motion_correlation_model ground_motion_correlation_params truncation_level
    export_dir exports avg_losses individual_rlzs individual_curves collect_rlzs mean std max quantiles
    quantile_loss_curves quantile_hazard_curves return_periods conditional_loss_poes poes
    ground_motion_fields hazard_maps uniform_hazard_spectra mean_hazard_curves minimum_engine_version
    concurrent_tasks max_sites_disagg max_aggregations max_gmvs_chunk max_potential_gmfs gmf_max_gb cache
    intensity_measure_types intensity_measure_types_and_levels gsim maximum_distance rupture_mesh_spacing
    complex_fault_mesh_spacing width_of_mfd_bin area_source_discretization reference_vs30_type
    reference_vs30_value reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec
    reference_backarc investigation_time risk_investigation_time ses_per_logic_tree_path
    continuous_fragility_discretization lrem_steps_per_interval discard_assets total_losses custom_site_id
"""
_HARMLESS_IF_OFF = """
    discrete_damage_distribution modal_damage_state insured_losses site_effects minimum_intensity
    minimum_asset_loss infrastructure_connectivity_analysis ignore_encoding_errors horiz_comp_to_geom_mean
"""
MAKING_SHAKING = re.compile(
    r"rupture_|source_model|gsim_logic|station_data|shakemap_id|hazard_calculation_id"
)


def is_harmless(key: str) -> bool:
    """Whether a key changes no mean result, whatever it says."""
    return key in _HARMLESS.split()


def refusal(key: str, text: str) -> str | None:
    """Why a job with this key cannot be run, or None if the key changes no mean result."""
    if is_harmless(key) or (key == "steps_per_interval" and text == "1"):
        return None
    if key in _HARMLESS_IF_OFF.split() and text.lower() in ("false", "no", "0", "0.0", "{}"):
        return None
    if MAKING_SHAKING.match(key):
        return (
            f"{key} is not supported: shaking is neither computed nor downloaded. Give --hazard FILE. Or "
            "remove the key, and give gmfs_csv with sites_csv, or shakemap_uri with a local file."
        )
    hint = ""
    if key not in _HARMLESS_IF_OFF.split():
        hint = did_you_mean(key, ("exposure_file", "gmfs_csv", "sites_csv"))
    return f"{key} = {quote(text)} is not supported, and could change the result.{hint or ' Remove it.'}"
