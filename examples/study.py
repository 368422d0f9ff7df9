"""The worked study with a CAViaR ranked beside its models: python examples/study.py"""

from pathlib import Path

from caviar import Caviar

from copulavar import load_config, register_model, stages

register_model("caviar", Caviar)
study = Path(__file__).parents[1] / "configs" / "study.yaml"
results = stages.report(load_config(study, {"models.caviar": "caviar"}), "latex")
print(results["scores"][["portfolio", "level", "model", "quantile_loss", "rank"]].to_string())
print(f"Now run pdflatex main.tex in {results.folder / 'latex'}")
