"""Formation design: shapes, links, leaders, stress weights, and the certificate that they hold a shape."""
