package org.mcvideo.server.participating;

import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.server.core.Context;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Notifier;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;

/** Clients' subscriptions to one kind of state that is kept for each user. */
final class UserSubscriptions {
  private static final int PER_CLIENT = 64;

  private final Context context;
  private final Function<String, Body> state;
  private final Map<String, Set<Watch>> byWatchedUser = new HashMap<>();
  private final Map<Binding, Set<Watch>> bySubscriber = new HashMap<>();
  private final Set<String> changed = new HashSet<>();

  UserSubscriptions(Context context, Function<String, Body> state) {
    this.context = context;
    this.state = state;
  }

  /**
   * At the limit a client's oldest subscription makes way, since it may have forgotten that one.
   */
  void subscribe(IncomingRequest subscribe, Binding subscriber, String user, long expires) {
    Set<Watch> own = bySubscriber.getOrDefault(subscriber, Set.of());
    if (own.size() >= PER_CLIENT) {
      own.iterator().next().notifier.terminate("rejected");
    }
    var watch = new Watch(subscribe, subscriber, user, expires);
    byWatchedUser.computeIfAbsent(user, key -> new LinkedHashSet<>(2)).add(watch);
    bySubscriber.computeIfAbsent(subscriber, key -> new LinkedHashSet<>(2)).add(watch);
    watch.onRefresh(expires);
  }

  /** Changes in one turn of the loop go out as one NOTIFY. */
  void changed(String user) {
    if (byWatchedUser.containsKey(user) && changed.add(user)) {
      context
          .loop()
          .execute(
              () -> {
                changed.remove(user);
                notifyNow(user);
              });
    }
  }

  void notifyNow(String user) {
    List.copyOf(byWatchedUser.getOrDefault(user, Set.of())).forEach(Watch::send);
  }

  /** A subscription that its client has forgotten ends when this NOTIFY fails. */
  void confirm(Binding subscriber) {
    List.copyOf(bySubscriber.getOrDefault(subscriber, Set.of())).forEach(Watch::send);
  }

  void onGone(Binding subscriber) {
    List.copyOf(bySubscriber.getOrDefault(subscriber, Set.of()))
        .forEach(watch -> watch.notifier.terminate("noresource"));
    changed(subscriber.user);
  }

  private final class Watch implements Notifier.Listener {
    private final Binding subscriber;
    private final String user;
    private final Notifier notifier;

    Watch(IncomingRequest subscribe, Binding subscriber, String user, long expires) {
      this.subscriber = subscriber;
      this.user = user;
      notifier =
          new Notifier(
              context.agent(),
              subscribe,
              Context.subscribed(context.identities().participating()),
              Mcvideo.contact(subscribe.flow().localUri("participating")),
              expires,
              this);
    }

    void send() {
      notifier.send(Headers.NONE, state.apply(user));
    }

    @Override
    public void onRefresh(long expires) {
      send();
    }

    @Override
    public void onEnded() {
      byWatchedUser.computeIfPresent(
          user, (key, watches) -> watches.remove(this) && watches.isEmpty() ? null : watches);
      bySubscriber.computeIfPresent(
          subscriber, (key, watches) -> watches.remove(this) && watches.isEmpty() ? null : watches);
    }
  }
}
