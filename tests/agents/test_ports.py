from wearwatch.agents.lifetime import free_port


def test_free_ports_differ_and_lie_below_those_of_outgoing_connections():
    ports = [free_port() for _ in range(50)]
    assert len(set(ports)) == 50
    assert max(ports) < 32_768
