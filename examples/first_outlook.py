# %% [markdown]
# # From a record to an outlook
# Run this as a script, or a cell at a time in Jupyter or VS Code. There a cell shows its last
# value: `results` as the verdict and the leaderboard, and `results.plot()` as a figure.

# %%
import hydroarena

results = hydroarena.compare(
    "example:delaware_monthly_flow.csv",  # or your file, or a pandas Series with dates
    target="q_01440000",
    units="m3/s",
    models=["par", "smooth-par", "ensemble"],  # leave this out to try them all
    horizon=3,
    no_tracking=True,
)
print(results.verdict)

# %% The next three months, with the chance of less than 1.5 m3/s, and a page to send on
outlook = results.forecast(threshold=1.5, out="outlook.html")
print(outlook[["date", "median", "lower", "upper", "p_below_normal", "p_below_threshold"]])

# %% Figures
results.plot("outlook").save("outlook.svg")
results.plot("skill").save("skill.png")
