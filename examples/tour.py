# %% [markdown]
# # A tour of Jupyter Bridge
#
# This notebook is the plain script `examples/tour.py`. Open it in your editor, change
# something and save: the page follows. To run the cell that holds line 22:
#
#     jupyter-bridge run examples/tour.py --line 22

# %% Data
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

time = np.linspace(0, 10, 400)
springs = pd.DataFrame(
    {f"damping {d}": np.exp(-d * time) * np.cos(3 * time) for d in (0.1, 0.3, 0.9)},
    index=pd.Index(time, name="seconds"),
)
springs.describe().loc[["min", "mean", "max"]].round(3)

# %% Plot
springs.plot(figsize=(7, 2.6), title="Three springs")
print(f"Plotted {len(springs)} points")

# %% Widget
from ipywidgets import interact


@interact(damping=(0.0, 1.0, 0.05))
def spring(damping=0.3):
    plt.figure(figsize=(7, 2))
    plt.plot(time, np.exp(-damping * time) * np.cos(3 * time))
    plt.show()
