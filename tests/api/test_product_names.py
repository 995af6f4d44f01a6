def test_a_products_name_is_stored_kept_and_does_not_hinder_a_plan(service):
    sales = [{"product": "A1", "date": f"2024-03-{day:02}", "quantity": 5} for day in range(1, 29)]
    service.store("sales", sales)
    service.store("products", [{"product": "A1", "name": "Blue mug"}])
    service.store("products", [{"product": "A1", "price": 5, "unit_cost": 2, "on_hand": 0}])
    assert service.stored("products")[0]["name"] == "Blue mug"
    assert service.run("plans", {"site": "shop"})["orders"]
