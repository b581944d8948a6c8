<?php
$rows = $db->query('SELECT id, message FROM fortunes')->fetchAll(PDO::FETCH_NUM);
$rows[] = [0, 'One more, added on request.'];
usort($rows, fn (array $a, array $b): int => strcmp($a[1], $b[1]));
?>
<!DOCTYPE html>
<html><body><table>
<?php foreach ($rows as $row): ?>
<tr><td><?= $row[0] ?></td><td><?= htmlspecialchars($row[1]) ?></td></tr>
<?php endforeach ?>
</table></body></html>
