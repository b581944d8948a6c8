<?php
$fields = json_decode(file_get_contents('php://input'), true);
$db = new PDO(getenv('FORTUNES_DSN'), null, null, [PDO::ATTR_PERSISTENT => true, PDO::ATTR_EMULATE_PREPARES => true]);
$insert = $db->prepare('INSERT INTO messages (author, body) VALUES (?, ?) RETURNING id');
$insert->execute([$fields['author'], $fields['body']]);
$insert->fetch();
http_response_code(201);
header('Content-Type: application/json');
echo json_encode(['author' => $fields['author'], 'stored' => true]);
