"""A charger that pauses in dear minutes. It knows nothing of gridtempo, and needs only the client `openadr3`.

Start `python examples/openadr_charger.py`, and in another terminal `gridtempo run examples/openadr_charger.yaml`.
"""

import sys
import time

import httpx
from openadr3 import create_ven_client

RATED_KW = 150.0
DEAR = 0.05  # $/kWh

client = create_ven_client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8080", token="not-needed")
answered = None
while True:
    time.sleep(0.1)
    try:
        event = client.events(active=True)[0]  # the one that holds now
        if event.id == answered:
            continue
        price = event.intervals[0].payloads[0].values[0]
        kw = 0.0 if price > DEAR else RATED_KW
        interval = {"id": 0, "payloads": [{"type": "DEMAND", "values": [kw]}]}
        resource = {"resourceName": "plug-1", "intervals": [interval]}
        client.create_report({"eventID": event.id, "clientName": "charger", "resources": [resource]}).raise_for_status()
        print(f"{price} $/kWh: {kw:g} kW", flush=True)
        answered = event.id
    except httpx.TransportError:
        if answered is not None:  # the run has ended; before that, it has yet to start
            break
