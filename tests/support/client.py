"""Shorthand for calling the service, in this process or over the network."""

from datetime import date, datetime, timedelta

WEEK = [12, 10, 11, 13, 18, 25, 20]
TERMS = {"price": 5, "unit_cost": 2, "holding_cost": 0.05}


def days_from(first, count):
    return [(date.fromisoformat(str(first)) + timedelta(offset)).isoformat() for offset in range(count)]


def sales_of(product, first, quantities):
    """A row for each day from `first` on, except where the quantity is None."""
    days = days_from(first, len(quantities))
    return [
        {"product": product, "date": day, "quantity": quantity}
        for day, quantity in zip(days, quantities, strict=True)
        if quantity is not None
    ]


def inline(*products, weeks=6):
    return {"series": [{"product": each, "start": "2024-01-01", "values": WEEK * weeks} for each in products]}


def seconds_between(job, first, last):
    return (datetime.fromisoformat(job[last]) - datetime.fromisoformat(job[first])).total_seconds()


class Client:
    def __init__(self, http):
        self.http = http

    def ok(self, method, path, body=None, **params):
        answer = self.http.request(method, path, json=body, params=params or None)
        assert answer.is_success, f"{method} {path}: {answer.status_code} {answer.text}"
        return answer.json()

    def get(self, path, **params):
        return self.ok("GET", path, **params)

    def store(self, what, items, site="shop", **params):
        """Post rows and return the counts of added, changed and removed."""
        changes = self.ok("POST", f"/v1/sites/{site}/{what}", {"items": items}, **params)
        return changes["added"], changes["changed"], changes["removed"]

    def stored(self, what, site="shop", **params):
        return self.get(f"/v1/sites/{site}/{what}", **params)["items"]

    def submit(self, kind, request):
        return self.ok("POST", f"/v1/{kind}", request)["id"]

    def ended(self, job_id):
        return self.get(f"/v1/jobs/{job_id}", wait=240)

    def run(self, kind, request):
        job = self.ended(self.submit(kind, request))
        assert job["status"] == "succeeded", job
        return self.get(job["result_url"])

    def failure(self, kind, request):
        """The problem with a request, whether it is refused at once or its job fails."""
        answer = self.http.post(f"/v1/{kind}", json=request)
        return self.ended(answer.json()["id"])["error"] if answer.status_code == 202 else answer.json()
