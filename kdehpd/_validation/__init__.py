"""Input validation: checks, the table schema, encoding, ``Dataset``, folds and seeds."""

from ._arguments import (
    SAMPLE_WEIGHT,
    FitArguments,
    check_argument_targets,
    check_weights,
    is_validation_argument,
    split_arguments_by_model,
    warn_if_offsets,
    warn_if_validation_leaks,
)
from ._checks import check_level, check_predictions, check_response, check_row_counts, check_X_y
from ._cloning import clone_model, clone_with_parameters, warn_if_trained
from ._columns import append_numeric_columns
from ._conditions import ConditionColumns, check_conditions
from ._conversion import as_labels, as_numbers
from ._dataset import Dataset, check_selection, take_columns, take_rows
from ._duplicates import find_duplicates, warn_if_duplicates
from ._encoding import TableEncoder, has_columns, split_columns
from ._estimators import (
    check_model,
    check_trainable,
    get_final_step,
    has_input_tag,
    is_auto,
    is_frozen,
    is_pipeline,
    is_search,
    is_trained,
    requires_kernel_matrix,
    unwrap_model,
)
from ._folds import (
    DEFAULT_FOLD_COUNT,
    annotate_fold_errors,
    check_cv,
    get_held_out_indices,
    is_fraction,
    make_disjoint_folds,
    make_folds,
    make_inner_folds,
    restrict_and_sort_folds,
)
from ._groups import check_groups, get_indices_by_group
from ._input_protection import is_builtin, mark_builtin, protect_input
from ._random_variables import is_discrete_variable, is_random_variable
from ._responses import (
    Responses,
    check_joint_responses,
    check_responses,
    compute_medians_and_spreads,
)
from ._row_indices import describe_row
from ._schema import Schema, reorder_columns
from ._seeds import draw_seed, make_rng, set_missing_seeds
from ._splitters import Folds, depends_on_row_order, is_custom_cv, make_subset_splits
from ._tables import (
    annotate_table_errors,
    check_table,
    copy_table,
    describe_ragged_rows,
    get_column_names,
)
