<?php
$db = new PDO('sqlite:' . getenv('APP') . '/fortunes.sqlite', null, null, [PDO::ATTR_PERSISTENT => true]);
require __DIR__ . '/table.php';
