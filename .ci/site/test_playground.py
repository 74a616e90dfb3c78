"""The live figures: their numbers against `qrbf`, and their controls by mouse, finger and keys."""

import contextlib
import re
from dataclasses import replace

import numpy as np
import pytest

import qrbf
from qrbf import readout
from qrbf.inversion import response, spectral
from qrbf.preparation import coherent

NAMES = ["fit", "overlap", "clock", "tests"]
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
# The settings of a problem that is hard for a short clock, or not hard at all.
FITS = [
    ([-3, -1.4, 0, 1, 2.8], [1, -1, 2, 0.5, 1.5], 0.9, 5),
    ([-3.7, -2, -1.8, 2, 3.7], [-3, 3, 0, 1, -0.4], 0.3, 10),
    ([-3, -1.4, 0, 0.3, 2.8], [1, 1, 1, -2, 3], 1.2, 2),
    ([-0.8, -0.6, -0.4, -0.2, 0], [1, 1, 1, 1, 1], 1.5, 8),
]


def address(site, origin, name):
    """The first page that shows this figure."""
    for file in sorted(site.glob("book/*.html")):
        if f"playground playground-{name}" in file.read_text(encoding="utf-8"):
            return f"{origin}/book/{file.name}"
    pytest.fail(f"no page shows the live figure {name!r}")


@pytest.fixture
def live(browser, site, origin):
    """Opens a figure on a phone. A script error fails the test."""
    errors = []
    with contextlib.ExitStack() as stack:

        def open_figure(name):
            context = browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True)
            page = stack.enter_context(context).new_page()
            page.route("**/mathjax/**", lambda route: route.abort())  # slow, and not needed here
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(address(site, origin, name))
            figure = page.locator(f"div.playground-{name}")
            centre(figure)
            return figure

        yield open_figure
    assert errors == []


def centre(figure):
    scroll = "plot => plot.scrollIntoView({block: 'center', behavior: 'instant'})"
    figure.locator(".plot").evaluate(scroll)


def numbers(text):
    text = text.replace("−", "-").replace(" × 10<sup>", "e")
    return np.array(re.findall(NUMBER, text), dtype=float)


def shown(figure, name):
    return numbers(figure.locator(f"output[name={name}]").inner_html())[0]


def handles(figure):
    """A row for each handle: its x, and in the whole fit its y."""
    labels = figure.locator(".handle").evaluate_all("all => all.map(handle => handle.ariaLabel)")
    return np.array([numbers(label.partition(" at ")[2]) for label in labels])


def paths(figure, selector):
    """The points of each line, in the data's coordinates."""
    lines = figure.locator(selector).evaluate_all("all => all.map(p => p.getAttribute('d'))")
    return [numbers(line).reshape(-1, 2) for line in lines]


def matrix(figure):
    entries = np.array(figure.locator("td").all_text_contents(), dtype=float)
    return entries.reshape(figure.locator("tr").count(), -1)


def middle(figure, handle):
    box = figure.locator(".handle").nth(handle).bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def pixels(figure, handle, target):
    """Where a handle is on the screen, and where it would be at the target."""
    scale = "path => [path.getScreenCTM().a, path.getScreenCTM().d]"
    scales = figure.locator(".plot path").first.evaluate(scale)
    shift = np.subtract(target, handles(figure)[handle])
    start = middle(figure, handle)
    return start, start + np.pad(shift, (0, 2 - len(shift))) * scales


def drag(figure, handle, *target):
    mouse = figure.page.mouse
    start, end = pixels(figure, handle, target)
    mouse.move(*start)
    mouse.down()
    mouse.move(*end)
    mouse.up()


def disturb(figure):
    """Move every slider and the first handle."""
    for slider in figure.get_by_role("slider").all():
        slider.press("End")
    figure.locator(".handle").first.press("ArrowLeft")


def everything(figure):
    thumbs = figure.locator("input").evaluate_all("all => all.map(input => input.value)")
    return thumbs, figure.text_content(), handles(figure).tolist()


# The whole fit


def run(exact, values, qubits):
    """The tour's circuit, with copies that cost half a per cent, and its coefficients."""
    a = exact.matrix / len(values)
    circuit = qrbf.Circuit(qubits, 2 * np.pi, np.linalg.eigvalsh(a)[0] / 2)
    circuit = replace(circuit, copies_per_tick=int(np.ceil(circuit.tick * circuit.t0 / 0.01)))
    amplitudes = spectral.amplitudes(a, values, circuit)
    coefficients = amplitudes * np.linalg.norm(values) / (circuit.c * len(values))
    miss = np.linalg.norm(coefficients - exact.coefficients) / np.linalg.norm(exact.coefficients)
    return circuit, coefficients, miss


@pytest.mark.filterwarnings("ignore::qrbf.SpectrumWarning")
@pytest.mark.parametrize(("sites", "values", "sigma", "qubits"), FITS)
def test_the_fits_numbers_and_curves_are_qrbfs(live, sites, values, sigma, qubits):
    figure = live("fit")
    for site in [0, 1, 2, 3, 4, 3, 2, 1, 0]:  # there and back, as a site cannot pass a neighbour
        drag(figure, site, sites[site], values[site])
    figure.get_by_label("Bump width").fill(str(sigma))
    figure.get_by_label("Clock qubits").fill(str(qubits))
    np.testing.assert_allclose(handles(figure), np.transpose([sites, values]), atol=0.03)

    sites, values = handles(figure).T
    exact = qrbf.fit_classical(sites, values, qrbf.Gaussian(sigma))
    circuit, coefficients, miss = run(exact, values, qubits)
    for name, c in {"classical": exact.coefficients, "quantum": coefficients}.items():
        x, drawn = paths(figure, f"path.{name}")[0].T
        curve = np.exp(-(np.subtract.outer(x, sites) ** 2) / (2 * sigma**2)) @ c
        np.testing.assert_allclose(drawn, curve, atol=1e-6 * np.abs(curve).max())
    np.testing.assert_allclose(matrix(figure), exact.matrix, atol=0.005)

    longer, _, smaller_miss = run(exact, values, int(shown(figure, "enough")))
    assert smaller_miss < 0.01
    expected = {
        "kappa": np.linalg.cond(exact.matrix),
        "error": 100 * miss,
        "copies": circuit.copies,
        "needed": longer.copies,
    }
    assert {name: shown(figure, name) for name in expected} == pytest.approx(expected, rel=0.005)


def test_sites_cannot_meet_and_the_clocks_limit_is_explained(live):
    figure = live("fit")
    notice = figure.get_by_text("The slider stops at 10")
    assert not notice.is_visible()
    drag(figure, 2, *handles(figure)[3])
    assert handles(figure)[2, 0] == pytest.approx(handles(figure)[3, 0] - 0.2)
    figure.get_by_label("Bump width").press("End")
    assert shown(figure, "enough") > 10
    assert notice.is_visible()


# The other three


@pytest.mark.parametrize("displacements", [[-1.5, -0.5, 1], [3, -3, 2.6], [0.4, 0.4, -0.3]])
def test_the_overlaps_and_the_shaded_areas_are_qrbfs(live, displacements):
    figure = live("overlap")
    for state, a in enumerate(displacements):
        drag(figure, state, a)
    displacements_now = handles(figure)[:, 0]
    np.testing.assert_allclose(displacements_now, displacements, atol=0.03)
    assert [shown(figure, f"a{j}") for j in (1, 2, 3)] == list(displacements_now)

    kets = np.array([coherent.amplitudes(a, 60) for a in displacements_now])
    overlaps = kets @ kets.T
    np.testing.assert_allclose(matrix(figure), overlaps, atol=0.005)
    for i, j in [(0, 1), (1, 2), (0, 2)]:
        q, product = paths(figure, f".plot path.pair{i + 1}{j + 1}")[0].T
        assert product.sum() * (q[1] - q[0]) == pytest.approx(overlaps[i, j], abs=1e-4)
        distance = abs(displacements_now[i] - displacements_now[j])
        stem = paths(figure, f".kernel path.pair{i + 1}{j + 1}")[0]
        np.testing.assert_allclose(stem[-1], [distance, overlaps[i, j]], atol=1e-9)


@pytest.mark.parametrize(("eigenvalue", "qubits"), [(0.75, 2), (0.3, 2), (0.06, 3), (0.59, 4)])
def test_the_clocks_arrows_and_bars_are_qrbfs(live, eigenvalue, qubits):
    figure = live("clock")
    drag(figure, 0, eigenvalue)
    figure.get_by_label("Clock qubits").fill(str(qubits))
    lam = handles(figure).item()
    assert lam == pytest.approx(eigenvalue, abs=0.004)

    circuit = qrbf.Circuit(qubits, 2 * np.pi, 0.01, window="flat")
    levels = circuit.levels
    wave = np.exp(response.log_tick(lam, circuit) * np.arange(levels))
    histogram = response.histogram(lam, circuit)

    def arrows(selector):
        return np.array([(head - tail) @ [1, 1j] for tail, head in paths(figure, selector)])

    np.testing.assert_allclose(arrows(".dials path.phase"), wave, atol=1e-9)
    terms = arrows(".chains path.phase").reshape(levels, levels)
    np.testing.assert_allclose(terms, np.fft.ifft(np.diag(wave), axis=0), atol=1e-9)
    np.testing.assert_allclose(abs(arrows("path.sum")) ** 2, histogram, atol=1e-9)
    bars = np.array(paths(figure, "path.bar"))
    np.testing.assert_allclose(bars[..., 0].mean(axis=1), np.arange(levels) / levels, atol=1e-9)
    np.testing.assert_allclose(bars[..., 1].max(axis=1), histogram, atol=1e-9)
    assert shown(figure, "likeliest") == histogram.argmax()
    assert shown(figure, "probability") == pytest.approx(histogram.max(), abs=0.005)


@pytest.mark.parametrize(("x", "digits"), [(2, 3), (1, 4), (0.8, 3), (-0.5, 5)])
def test_the_two_tests_bands_hold_95_per_cent_of_qrbfs_experiments(live, x, digits):
    figure = live("tests")
    drag(figure, 0, x)
    figure.get_by_label("Shots").fill(str(digits))
    assert handles(figure).item() == pytest.approx(x, abs=0.015)
    x = handles(figure).item()

    exact = qrbf.fit_classical([0, 1], [1, 0], qrbf.Gaussian(1.0))
    c = exact.coefficients / np.linalg.norm(exact.coefficients)
    phi = exact.kernel(abs(x - np.arange(2)))
    phi /= np.linalg.norm(phi)
    v = c @ phi
    assert shown(figure, "value") == pytest.approx(exact(x), abs=0.005)
    assert shown(figure, "overlap") == pytest.approx(v, abs=0.005)
    assert shown(figure, "swap-chance") == pytest.approx(readout.swap_probability(c, phi), abs=5e-4)
    limit = readout.hadamard_test(v, 10**12, rng=0).value
    assert shown(figure, "hadamard-chance") == pytest.approx((1 + limit) / 2, abs=5.1e-4)

    for name, test in {"swap": readout.swap_test, "hadamard": readout.hadamard_test}.items():
        estimates = test(np.full(20_000, v), 10**digits, rng=0).value
        ends = np.concatenate([foot[:, 0] for foot in paths(figure, f".{name} path.foot")])
        words = figure.locator(f"output[name={name}-overlaps]").inner_text()
        np.testing.assert_allclose(numbers(words), ends, atol=0.005)
        low, high = ends[-2:]
        if name == "swap":  # it estimates |v|, and so allows both signs
            np.testing.assert_allclose(ends, -ends[::-1])
            low = max(low, 0)
        quantiles = np.quantile(estimates, [0.025, 0.975])
        np.testing.assert_allclose([low, high], quantiles, atol=0.05 * (high - low))


# The controls, which all four share


@pytest.mark.parametrize("name", NAMES)
def test_a_finger_drags_a_handle_and_not_the_page(live, name):
    figure = live(name)
    page = figure.page
    scrolled = page.evaluate("scrollY")
    touch = page.context.new_cdp_session(page)
    target = handles(figure)[0] + 0.4
    start, end = pixels(figure, 0, target)
    if name != "fit":
        end[1] -= 60  # a finger wanders, and that must not scroll the page either
    kinds = ["touchStart"] + ["touchMove"] * 5
    for kind, (x, y) in zip(kinds, np.linspace(start, end, 6), strict=True):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    np.testing.assert_allclose(handles(figure)[0], target, atol=0.05)
    assert page.evaluate("scrollY") == scrolled


@pytest.mark.parametrize("name", NAMES)
def test_the_keyboard_works_every_control_and_reset_undoes_it(live, name):
    figure = live(name)
    page = figure.page
    start = everything(figure)
    where = page.url
    figure.get_by_role("button", name="Reset").focus()
    for control in figure.locator(".handle, input").all():
        before = everything(figure)
        page.keyboard.press("Tab")
        assert control.evaluate("control => getComputedStyle(control).outlineStyle") == "solid"
        page.keyboard.press("ArrowRight")
        assert everything(figure)[1] != before[1]
    assert (handles(figure)[:, 0] > np.array(start[2])[:, 0]).all()
    assert page.url == where
    figure.get_by_role("button", name="Reset").press("Enter")
    assert everything(figure) == start


@pytest.mark.parametrize("name", ["fit", "overlap"])
def test_of_two_handles_that_cover_each_other_the_nearest_moves(live, name):
    figure = live(name)
    drag(figure, 1, *(handles(figure)[2] - 0.2))
    for handle, shift in [(1, -0.5), (2, 0.5)]:
        expected = handles(figure)
        expected[handle, 0] += shift
        drag(figure, handle, *expected[handle])
        np.testing.assert_allclose(handles(figure), expected, atol=0.03)
        drag(figure, handle, expected[handle, 0] - shift, *expected[handle, 1:])


@pytest.mark.parametrize("name", NAMES)
def test_after_back_the_thumbs_and_the_figure_agree(live, origin, name):
    figure = live(name)
    start = everything(figure)
    disturb(figure)
    disturbed = everything(figure)
    figure.page.goto(f"{origin}/_static/favicon.svg")
    figure.page.go_back()
    figure.page.wait_for_timeout(200)  # a browser restores forms just after the page has loaded
    assert everything(figure) in (start, disturbed)


@pytest.mark.parametrize("name", NAMES)
def test_a_figure_is_redrawn_to_fit_the_window(live, name):
    figure = live(name)
    disturb(figure)
    for width in (1280, 320):
        figure.page.set_viewport_size({"width": width, "height": 800})
        figure.page.wait_for_timeout(500)  # the theme's sidebars slide
        frame = figure.locator(".plot .frame").bounding_box()
        axis = figure.locator(".plot path.axis").bounding_box()
        assert 0.75 * frame["width"] < axis["width"] < 1.02 * frame["width"]
        assert figure.evaluate("box => box.scrollWidth <= box.clientWidth")


@pytest.mark.parametrize("name", NAMES)
def test_without_scripts_there_is_a_still_picture(browser, site, origin, name):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(address(site, origin, name))
        assert page.locator(f"img.playground-{name}").is_visible()
