# %% [markdown]
# # A tour of Jupyter Bridge
#
# This notebook is the plain script `examples/tour.py`. Change it in your
# editor and save: the page follows. To run every cell up to the plot:
#
#     .venv/bin/jupyter-bridge run examples/tour.py --line 21 --through

# %% Data
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

t = np.linspace(0, 10, 400)
springs = pd.DataFrame(index=pd.Index(t, name="seconds"))
for d in (0.1, 0.3, 0.9):
    springs[f"damping {d}"] = np.exp(-d * t) * np.cos(3 * t)
springs.agg(["min", "mean", "max"]).round(3)

# %% Plot
springs.plot(figsize=(7, 2.6), title="Three springs")
print(f"Plotted {len(springs)} points")

# %% Widget
from ipywidgets import interact


@interact(damping=(0.0, 1.0, 0.05))
def spring(damping=0.3):
    plt.figure(figsize=(7, 2))
    plt.plot(t, np.exp(-damping * t) * np.cos(3 * t))
    plt.show()
