"""What a notebook shows for a result."""

import base64
import html

from paretoshop.fronts.choice import knee
from paretoshop.fronts.result import Result
from paretoshop.reports.figures import png_of
from paretoshop.reports.overview import overview_figure
from paretoshop.reports.wording import status_line


def notebook_view(result: Result) -> str:
    caption = f"<p>{html.escape(status_line(result))}</p>"
    if not result.points:
        return caption
    image = base64.b64encode(png_of(overview_figure(result, knee(result.values)))).decode()
    return f'{caption}<img src="data:image/png;base64,{image}" alt="The front and a Gantt chart">'
