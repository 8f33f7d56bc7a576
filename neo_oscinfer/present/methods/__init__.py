"""The paragraph for a paper's methods section, from a result's provenance."""

from neo_oscinfer.present.methods.analyses import of_analysis
from neo_oscinfer.present.methods.studies import of_comparison
from neo_oscinfer.results.base import Analysis, Result
from neo_oscinfer.results.comparison import Comparison


def of_result(result: Result) -> list[str]:
    """The methods of one analysis or of a comparison, and their reference."""
    assert isinstance(result, Analysis | Comparison)
    return of_comparison(result) if isinstance(result, Comparison) else of_analysis(result)
