"""What ``kdehpd fit`` and ``kdehpd predict`` do, apart from parsing arguments and printing."""

from .artifact import ModelArtifact
from .fit import fit_artifact, read_training_file
from .new_rows import read_new_rows
from .predict import predict_new_rows
