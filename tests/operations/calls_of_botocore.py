"""Prints, as lines of JSON, the request that botocore makes for each call of each service. Nothing is sent."""

import json
from urllib.parse import urlencode

from botocore.serialize import create_serializer
from botocore.session import Session

session = Session()
for name in session.get_available_services():
    model = session.get_service_model(name)
    protocol = getattr(model, "resolved_protocol", model.protocol)
    serializer = create_serializer(protocol, include_validation=False)
    for action in model.operation_names:
        operation = model.operation_model(action)
        members = operation.input_shape.members if operation.input_shape else {}
        labels = {
            key: {"string": "abc", "timestamp": 0}.get(shape.type_name, 1)
            for key, shape in members.items()
            if shape.serialization.get("location") == "uri" or shape.serialization.get("hostLabel")
        }
        request = serializer.serialize_to_request(labels, operation)
        body = request["body"]
        if isinstance(body, dict):
            body = urlencode(body).encode()
        print(json.dumps({
            "service": model.signing_name,
            "action": operation.wire_name,
            "rest": protocol.startswith("rest"),
            "method": request["method"],
            "target": request["url_path"],
            "fields": {key.lower(): value for key, value in request["headers"].items()},
            "body": body.decode("latin1"),
        }))
    # The loader would keep every model.
    session.get_component("data_loader")._cache.clear()
