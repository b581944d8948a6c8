<nav><?php foreach (["home", "shop", "about"] as $item): ?><a href="/<?= htmlspecialchars($item) ?>"><?= htmlspecialchars($item) ?></a><?php endforeach ?></nav>
