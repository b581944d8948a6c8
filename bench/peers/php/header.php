<!DOCTYPE html>
<html><head><title>Items for <?= htmlspecialchars($name) ?></title></head><body>
