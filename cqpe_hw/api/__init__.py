"""A short driver for each public function, which joins the stages below it."""
