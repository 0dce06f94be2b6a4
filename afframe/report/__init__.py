"""Reports: each is one HTML file that needs no network."""

from afframe.report.analyses import write_analysis_report
from afframe.report.bench import write_bench_report
from afframe.report.study import write_study_report

__all__ = ["write_analysis_report", "write_bench_report", "write_study_report"]
