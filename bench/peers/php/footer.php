<footer>Made for <?= htmlspecialchars($name) ?></footer></body></html>
