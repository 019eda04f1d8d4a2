"""The dashboard in Chromium, left open beside a running campaign."""

import psutil

from support.browser import browser_tab
from support.servers import campaign_of, eventually, free_port, has_ended, project

NAME = "../<img src=x onerror=alert(1)> 'a' & \"b\" 🙂?#"
PRINTED = "</pre><script>alert(2)</script>"
HURRY = "{ const every = setInterval; setInterval = (task, ms) => every(task, ms / 8); }"


def test_a_page_left_open_follows_a_campaign_through_restarts(service, tmp_path):
    server, port = service.redis_server("--appendonly", "yes"), free_port()
    service.extend_trial_solver(
        f"SOLVER = Solver(TrialSettings, lambda *given: print({PRINTED!r}) or search(*given))"
    )
    url, client = f"http://127.0.0.1:{port}/", service.client()

    def start_dashboard():
        process = service.start("dashboard", "--port", port)
        eventually(lambda: url in process.output())
        return process

    def shows(text):
        eventually(lambda: text in tab.evaluate("document.body?.innerText ?? ''"))

    def is_live():
        return tab.evaluate("document.querySelector('.pulse').innerText") == "Live"

    dashboard = start_dashboard()
    service.worker(processes=2)
    with browser_tab(tmp_path / "profile") as tab:
        tab.call("Page.addScriptToEvaluateOnNewDocument", source=HURRY)
        tab.open(url, width=360)
        shows("no campaign yet")
        client.submit(campaign_of(NAME, seeds=8, raises=[0], held=[7], overwork="normalise"))
        shows(NAME)
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        tab.open(tab.evaluate("document.querySelector('h3 a').href"), width=360)
        for text in (NAME, "ArithmeticError: no luck", "trial_solver.py", PRINTED, "Partial"):
            shows(text)

        place = "[document.querySelector('.failure').open, scrollY]"
        tab.evaluate("document.querySelector('.failure').open = false; scrollTo(0, 40)")
        service.release()
        eventually(lambda: tab.evaluate("document.body.innerText").count("From 7 of 8 runs") == 2)
        assert tab.evaluate(place) == [False, 40]
        decoded = "[...document.images].map(image => (image.loading = 'eager', image.decode()))"
        assert len(tab.evaluate(f"Promise.all({decoded})")) > 4
        assert tab.evaluate("document.documentElement.scrollWidth") <= 360
        problems = "Log.entryAdded", "Runtime.exceptionThrown", "Page.javascriptDialogOpening"
        assert tab.reported(*problems) == []
        asked = [event["request"]["url"] for event in tab.reported("Network.requestWillBeSent")]
        assert all(one.startswith(url) for one in asked)

        server.terminate()
        server.wait()
        shows("Cannot reach the server")
        shows("s old")
        assert not is_live()
        service.redis_server("--appendonly", "yes", port=server.port)
        eventually(is_live)

        tab.open(tab.evaluate("document.querySelector('.button').href"), width=360)
        shows("Repeat this study")
        assert tab.evaluate("document.querySelector('h1').innerText") == NAME
        assert tab.reported(*problems) == []

        tab.open(url, width=1200)
        children = psutil.Process(dashboard.pid).children()
        assert len(children) == 2
        dashboard.kill()
        shows("The dashboard does not answer. What you see is")
        assert not is_live()
        eventually(lambda: all(has_ended(child.pid) for child in children))
        start_dashboard()
        eventually(is_live)


def test_a_report_arrives_by_itself_and_says_when_it_is_out_of_date(service, tmp_path):
    client, port = service.client(), free_port()
    url = f"http://127.0.0.1:{port}/"

    def start_dashboard(**variables):
        process = service.start("dashboard", "--port", port, **variables)
        eventually(lambda: url in process.output())
        return process

    def shows(text):
        eventually(lambda: text in tab.evaluate("document.body?.innerText ?? ''"))

    def two_instances(pause):
        projects = project("first"), project("second", seed=2)
        return campaign_of(seeds=2, pause=pause).model_copy(update={"instances": projects})

    dashboard = start_dashboard()
    service.worker()
    with browser_tab(tmp_path / "profile") as tab:
        tab.call("Page.addScriptToEvaluateOnNewDocument", source=HURRY)
        tab.open(url + "report?name=study", width=390)
        shows("no campaign of this name")
        client.submit(two_instances(0))
        client.wait("study")
        shows("Made on 20")
        client.submit(two_instances(0.001), redo=True)
        shows("The campaign has been changed since this report was made")

        tab.open(url + "campaign?name=study", width=390)
        shows("hit")
        tab.evaluate("document.querySelector('#results .scroll').scrollLeft = 999")
        for selector, text in ("td", "only"), (".part span", "first"):
            cell = f"document.querySelector('#results tbody {selector}')"
            assert tab.evaluate(f"{cell}.innerText") == text
            assert 0 <= tab.evaluate(f"{cell}.getBoundingClientRect().left") < 50

        dashboard.kill()
        dashboard.wait()
        start_dashboard(TSPMP_DASHBOARD_PASSWORD="another")
        shows("no longer takes this password")
