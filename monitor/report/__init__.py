"""The study's report, and the page of a comparison. Nothing here needs Streamlit.

`sessions` opens each subject's data, `gather` measures it into a `Study`, each module of
`sections` turns that into tables and figures, and `page` writes them.
"""

from .build import write_report
from .page import files_folder

__all__ = ["files_folder", "write_report"]
