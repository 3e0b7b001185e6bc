package org.mcvideo.server.controlling;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Expiry;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Notifier;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.xml.body.Presence;

/**
 * Participating functions' subscriptions to a user's affiliation to one group (TS 24.281
 * 8.2.2.3.5).
 */
final class AffiliationWatchers {
  private final Context context;
  private final HostedGroup group;

  /** A user has one participating function, so a new subscription replaces the old. */
  private final Map<String, Notifier> byUser = new HashMap<>();

  AffiliationWatchers(Context context, HostedGroup group) {
    this.context = context;
    this.group = group;
  }

  void subscribe(IncomingRequest subscribe, String user) {
    Optional.ofNullable(byUser.get(user)).ifPresent(old -> old.terminate("rejected"));
    byUser.put(
        user,
        new Notifier(
            context.agent(),
            subscribe,
            Context.subscribed(context.identities().controlling()),
            "<" + subscribe.flow().localUri("controlling") + ">",
            subscribe.request().number("Expires").orElse(0L),
            new Notifier.Listener() {
              @Override
              public void onRefresh(long expires) {
                onChange(user, Optional.empty());
              }

              @Override
              public void onEnded() {
                byUser.remove(user);
              }
            }));
    onChange(user, Optional.empty());
  }

  void onChange(String user, Optional<String> publicationId) {
    Notifier notifier = byUser.get(user);
    if (notifier != null) {
      String expires = Expiry.forever(context.loop().now());
      List<Presence.Entry> clients =
          group
              .devices(user)
              .map(device -> new Presence.Entry(null, device.client().orElse(null), null, expires))
              .toList();
      notifier.send(
          Headers.NONE,
          Body.EMPTY.with(
              Bodies.PRESENCE,
              new Presence(
                  group.id(),
                  List.of(new Presence.Tuple(user, clients)),
                  publicationId.orElse(null))));
    }
  }
}
