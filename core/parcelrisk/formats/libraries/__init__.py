"""Libraries, and the tables of classes, consequences and retrofits that go with them."""
