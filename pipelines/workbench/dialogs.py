"""Questions and messages. Every text goes in as text, never as markup."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nicegui import ui


@contextmanager
def dialog(heading: str, classes: str = "") -> Iterator[ui.dialog]:
    """Open at the end of the block, and gone once it is closed."""
    with (
        ui.context.client.content,
        ui.dialog().props("transition-duration=0") as box,
        ui.card().classes(f"dialog {classes}"),
    ):
        ui.label(heading).classes("heading")
        yield box
    box.on("hide", box.delete)
    box.open()


def button(text: str, on_click: Callable[..., object] | None = None, *, main: bool = False) -> ui.button:
    return ui.button(text, on_click=on_click).props(f"no-caps {'unelevated' if main else 'outline'}")


def field(label: str, value: str = "") -> ui.input:
    return ui.input(label, value=value).props("outlined dense")


def actions() -> ui.element:
    return ui.element().classes("actions")


def tell(heading: str, message: str) -> None:
    with dialog(heading) as box:
        ui.label(message).classes("message")
        with actions():
            button("Close", box.close, main=True).props("autofocus")


async def confirm(heading: str, message: str, action: str) -> bool:
    with dialog(heading) as box:
        ui.label(message).classes("message")
        with actions():
            button("Cancel", box.close)
            button(action, lambda: box.submit(True), main=True)
    return bool(await box)


async def ask_reason(heading: str, show: Callable[[], object], offered: str, action: str) -> str:
    """Empty if the analyst cancels. The reason that is offered is selected, so that typing replaces it."""
    with dialog(heading) as box:
        show()
        reason = field("Reason", offered).props("autofocus").classes("reason")
        reason.on("focus", js_handler="(event) => event.target.select()")

        def answer() -> None:
            if text := " ".join((reason.value or "").split()):
                box.submit(text)
            else:
                reason.props("error error-message='Say why this is right. It is kept with the entry.'")

        reason.on("keydown.enter", answer)
        with actions():
            button("Cancel", box.close)
            button(action, answer, main=True)
    return str(await box or "")
