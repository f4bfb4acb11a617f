"""Reads a user's file, in any supported format, into a typed DataFrame."""

from .messages import InputError, Message, Option, render_message
from .names import find_nearest_names
from .options import ReadOptions, parse_options
from .reader import Table, read_table
from .selection import RegressionData, select_regression_data
