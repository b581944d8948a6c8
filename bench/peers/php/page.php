<?php
$name = $_GET['name'] ?? 'world';
require __DIR__ . '/header.php';
require __DIR__ . '/menu.php';
?>
<table>
<?php for ($i = 1; $i <= 100; $i++): ?>
<tr><td><?= htmlspecialchars((string) $i) ?></td><td><?= htmlspecialchars($name) ?></td><td><?= htmlspecialchars("<b>Item & $i</b>") ?></td></tr>
<?php endfor ?>
</table>
<?php require __DIR__ . '/footer.php';
