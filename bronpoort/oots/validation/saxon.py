"""Saxon's own process: one line of JSON in, one out, until its input ends.

The first line holds the stylesheets. Each later one names some of them, and holds a message.
"""

import json
import os
import signal
import sys
from typing import Any

_FEATURE = "http://saxon.sf.net/feature/"
# The parent gives up sooner. This ends a rule that never does, if the parent was killed meanwhile.
_ORPHAN_SECONDS = 60


def serve() -> None:
    # Whatever the library prints must not come between the answers.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    import saxonche

    def answer(**content: Any) -> None:
        print(json.dumps(content), file=answers, flush=True)

    processor = saxonche.PySaxonProcessor(license=False)
    # The optimiser of 13.1.1 aborts the process on some stylesheets.
    processor.set_configuration_property(f"{_FEATURE}optimizationLevel", "0")
    processor.set_configuration_property(f"{_FEATURE}allowedProtocols", "none")
    # This also hides the environment's variables.
    processor.set_configuration_property(f"{_FEATURE}allow-external-functions", "false")
    compiler, sheets = processor.new_xslt30_processor(), []
    for number, text in enumerate(json.loads(sys.stdin.buffer.readline())):
        try:
            sheets.append(compiler.compile_stylesheet(stylesheet_text=text, encoding="utf-8"))
        except saxonche.PySaxonApiError as error:
            answer(sheet=number, error=str(error))
            return
    answer()
    for line in sys.stdin.buffer:
        signal.alarm(_ORPHAN_SECONDS)
        numbers, text = json.loads(line)
        message = processor.parse_xml(xml_text=text, encoding="utf-8")
        printed: list[str | None] = []
        for number in numbers:
            try:
                sheets[number].set_global_context_item(xdm_item=message)
                printed.append(sheets[number].apply_templates_returning_string(xdm_value=message) or "")
            except saxonche.PySaxonApiError:  # Its text may repeat a value.
                printed.append(None)
        signal.alarm(0)
        answer(printed=printed)


if __name__ == "__main__":
    serve()
