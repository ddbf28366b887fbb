"""Values at the edge of what a URL may hold, for PostgreSQL, which is stricter than SQLite."""

import re
from urllib.parse import quote

from tests.server.harness import Server, nth, status
from tests.support.messages import SESSION

HUGE = "9" * 16
NUMBERS = [str(2**31 - 1), str(2**31), HUGE, str(2**63), "-1", "5e-324", "1e999", "nan"]
TEXTS = ["\0", "a\0.b", "%_\\", "\udc80"]
CURSORS = [f"1_{2**31}", f"{HUGE}_{HUGE}", "1e-999_1", "4e-324_1", f"{HUGE}-{HUGE}", "9" * 9]
TIMES = ["0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"]


def odd_values(parameter):
    extra = {"cursor": CURSORS, "since": TIMES, "until": TIMES}.get(parameter["name"], [])
    return [quote(each, safe="", errors="surrogatepass") for each in NUMBERS + TEXTS + extra]


def test_no_parameter_of_any_route_makes_the_database_refuse(data_dir, postgres_url):
    with Server(data_dir, db=postgres_url) as server:
        server.send("status", status(wearer="Ada"))
        server.store(nth(0))
        server.http.post(f"/api/v1/sessions/{SESSION}/markers", json={"offset": 1})
        answers = {}
        for path, operations in server.http.get("/openapi.json").json()["paths"].items():
            usual = {"id": SESSION if "/sessions/" in path else "1"}
            for method, operation in operations.items():
                for parameter in operation.get("parameters", ()):
                    for value in odd_values(parameter):
                        name, is_query = parameter["name"], parameter["in"] == "query"
                        given = usual if is_query else usual | {name: value}
                        url = re.sub(r"{(\w+)}", lambda m, given=given: given.get(m[1], "1"), path)
                        url += f"?{name}={value}" * is_query
                        answer = server.http.request(method, url, headers={"Connection": "close"})
                        answers[method, url] = answer.status_code
    assert [request for request, code in answers.items() if code in (500, 503)] == []
    assert set(answers.values()) >= {200, 404, 422}
