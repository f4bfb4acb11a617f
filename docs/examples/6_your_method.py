"""
Your method in the paper's tables
=================================

A method is one small class on :class:`~kdehpd.ConformalRegressor`: it says how to fit, how to score
a response, and which responses pass a threshold. Save this one as
:download:`my_method.py </docs/examples/my_method.py>`, in the folder where you run the command.

.. literalinclude:: /docs/examples/my_method.py
"""

# %%
# The ``kdehpd`` command runs it on the same draws as the other methods. This is a quick look at the
# paper's bimodal study; without ``replicates=20`` it has the paper's 1,000.

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

from kdehpd.experiments import load_results

arguments = [
    "study=bimodal",
    "replicates=20",
    "+method.mine._target_=my_method.NearNeighbours",
    "methods=[mine,dcp,kde_hpd,oracle]",
    "n_jobs=1",
]
with TemporaryDirectory() as out:
    command = [sys.executable, "-m", "kdehpd.experiments", *arguments, f"out={out}"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    print(Path(out, "tables", "table3.md").read_text(encoding="utf-8"))
    trials = load_results(out)

# %%
# The folder also has that table as LaTeX and CSV, and a report. ``load_results`` gives each
# replicate's results, for pictures of your own. :doc:`/docs/studies` has the rest.

figure, ax = plt.subplots(figsize=(6.4, 3), layout="constrained")
for name, replicates in trials.groupby("method", sort=False):
    color = "#E69F00" if name == "mine" else "#0072B2"
    ax.plot(replicates["size"], replicates["method"], "o", color=color, alpha=0.4)
ax.set(xlabel="Mean size of the 90% sets, in each replicate", xlim=(0, None))
ax.margins(y=0.15)
plt.show()
