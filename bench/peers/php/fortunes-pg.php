<?php
// Emulation saves PDO two round trips for each query.
$db = new PDO(getenv('FORTUNES_DSN'), null, null, [PDO::ATTR_PERSISTENT => true, PDO::ATTR_EMULATE_PREPARES => true]);
require __DIR__ . '/table.php';
