package org.mcvideo.server.controlling;

import java.time.Duration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.Warning;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Notifier;
import org.mcvideo.sip.Subscriber;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.Headers;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.ConferenceInfo;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.config.GroupDocument;

/**
 * The conference event package of one call (TS 24.281 9.2.3), across the trunks of a temporary
 * group.
 */
final class ConferenceEvents {
  /** A full list of more users would not fit a datagram, so larger calls get partial documents. */
  private static final int USERS_PER_NOTIFY = 100;

  private static final int SUBSCRIPTIONS_PER_USER = 8;

  /** Changes in a large call are gathered for this long. */
  private static final Duration PACE = Duration.ofMillis(500);

  private final Context context;
  private final GroupCall call;
  private final List<Watcher> watchers = new ArrayList<>();
  private final Map<CallLeg, Remote> remotes = new LinkedHashMap<>();
  private final Timer pace;

  ConferenceEvents(Context context, GroupCall call) {
    this.context = context;
    this.call = call;
    pace = context.loop().timer(this::publish);
  }

  void subscribe(CallRequest request) {
    Optional<CallLeg> leg = call.joinedLegOf(request.user());
    boolean admitted =
        context.admit(
            request,
            List.of(
                new Check<>(
                    "9.2.3.4.1",
                    "may see the conference state",
                    r ->
                        leg.isPresent()
                            && (leg.get().isTrunk()
                                || r.document()
                                    .allows(r.user(), GroupDocument.Action.CONFERENCE_STATE)),
                    Warning.NO_CONFERENCE_EVENTS),
                new Check<>(
                    "9.2.3.4.1",
                    "not a broadcast",
                    r -> !call.policy.broadcast(),
                    Warning.NO_SUBSCRIPTION_IN_BROADCAST)));
    if (admitted) {
      List<Watcher> own =
          watchers.stream().filter(watcher -> watcher.user.equals(request.user())).toList();
      if (own.size() >= SUBSCRIPTIONS_PER_USER) {
        own.get(0).notifier.terminate("rejected");
      }
      var watcher = new Watcher(request.incoming(), request.user());
      watchers.add(watcher);
      watcher.sendAll();
      watchTrunks();
    }
  }

  void onChange() {
    if (watchers.isEmpty()) {
      return;
    }
    watchTrunks();
    if (call.legs().size() <= USERS_PER_NOTIFY) {
      publish();
    } else if (!pace.isRunning()) {
      pace.start(PACE);
    }
  }

  void onLeft(CallLeg leg) {
    Remote remote = remotes.remove(leg);
    if (remote != null) {
      remote.subscriber.refresh(0);
    }
    if (call.joinedLegOf(leg.user).isEmpty()) {
      watchers.stream()
          .filter(watcher -> watcher.user.equals(leg.user))
          .toList()
          .forEach(watcher -> watcher.notifier.terminate("noresource"));
    }
    onChange();
  }

  void close() {
    pace.stop();
    List.copyOf(watchers).forEach(watcher -> watcher.notifier.terminate("noresource"));
    remotes.values().forEach(remote -> remote.subscriber.refresh(0));
    remotes.clear();
  }

  private void publish() {
    List.copyOf(watchers).forEach(Watcher::sendChanges);
  }

  /** 9.2.3.4.3, 9.2.3.5.3: a trunk's users are asked for once someone else wants to know them. */
  private void watchTrunks() {
    for (CallLeg leg : call.legs()) {
      if (leg.isTrunk()
          && leg.hasJoined()
          && !remotes.containsKey(leg)
          && watchers.stream().anyMatch(watcher -> !watcher.user.equals(leg.user))) {
        context
            .routing()
            .controlling(leg.user)
            .ifPresent(function -> remotes.put(leg, new Remote(leg, function)));
      }
    }
  }

  /** Everyone in the call, without those whom we learnt of from this watcher. */
  private Set<String> users(String watcher) {
    Set<String> users = new LinkedHashSet<>();
    call.legs().stream()
        .filter(leg -> leg.hasJoined() && !leg.isTrunk())
        .forEach(leg -> users.add(leg.user));
    call.viewers.names().forEach(users::add);
    remotes.forEach(
        (leg, remote) -> users.addAll(leg.user.equals(watcher) ? Set.of() : remote.users));
    return users;
  }

  private final class Watcher implements Notifier.Listener {
    private final String user;
    private final Notifier notifier;
    private Set<String> known = Set.of();
    private long version;

    Watcher(IncomingRequest subscribe, String user) {
      this.user = user;
      notifier =
          new Notifier(
              context.agent(),
              subscribe,
              Context.subscribed(context.identities().controlling()),
              call.contact(subscribe.flow()),
              subscribe.request().number("Expires").orElse(3600L),
              this);
    }

    void sendAll() {
      known = users(user);
      send(true, known.stream().map(id -> new ConferenceInfo.User(id, true)).toList());
    }

    void sendChanges() {
      Set<String> now = users(user);
      if (now.equals(known)) {
        return;
      }
      if (now.size() <= USERS_PER_NOTIFY) {
        sendAll();
        return;
      }
      Set<String> before = known;
      known = now;
      send(
          false,
          Stream.concat(before.stream(), now.stream())
              .filter(id -> before.contains(id) != now.contains(id))
              .map(id -> new ConferenceInfo.User(id, now.contains(id)))
              .toList());
    }

    private void send(boolean full, List<ConferenceInfo.User> users) {
      Headers headers = Headers.NONE.plus("P-Preferred-Service", Mcvideo.ICSI);
      McvideoInfo info =
          McvideoInfo.EMPTY
              .with(Param.REQUEST_URI, user)
              .with(Param.CALLING_GROUP_ID, call.group.id());
      for (int from = 0; from == 0 || from < users.size(); from += USERS_PER_NOTIFY) {
        var document =
            new ConferenceInfo(
                call.group.id(),
                full && from == 0,
                ++version,
                users.subList(from, Math.min(users.size(), from + USERS_PER_NOTIFY)));
        notifier.send(
            headers, Body.EMPTY.with(Bodies.INFO, info).with(Bodies.CONFERENCE, document));
      }
    }

    @Override
    public void onRefresh(long expires) {
      sendAll();
    }

    @Override
    public void onEnded() {
      watchers.remove(this);
    }
  }

  /** Our subscription to the function at the other end of a trunk. */
  private final class Remote implements Subscriber.Listener {
    private static final int MAX_USERS = 10_000;

    private final Set<String> users = new LinkedHashSet<>();
    private final Subscriber subscriber;

    Remote(CallLeg trunk, Destination function) {
      Hop hop = function.hop();
      SipRequest subscribe =
          context
              .request("SUBSCRIBE", context.identities().controlling(), trunk.remoteContact())
              .plus("Contact", call.contact(hop.flow()))
              .plus("Event", "conference")
              .plus("Expires", Syntax.FOREVER)
              .plus("Accept", Bodies.CONFERENCE.name())
              .withPart(
                  Bodies.INFO,
                  McvideoInfo.EMPTY
                      .with(Param.REQUEST_URI, trunk.user)
                      .with(Param.CALLING_USER_ID, call.group.id()));
      subscriber = new Subscriber(context.agent(), subscribe, hop, this);
    }

    @Override
    public void onResponse(SipResponse response) {}

    @Override
    public void onNotify(SipRequest notify) {
      notify
          .body()
          .get(Bodies.CONFERENCE)
          .ifPresent(
              document -> {
                if (document.full()) {
                  users.clear();
                }
                for (ConferenceInfo.User user : document.users()) {
                  if (user.connected() && users.size() < MAX_USERS) {
                    users.add(user.id());
                  } else {
                    users.remove(user.id());
                  }
                }
                onChange();
              });
    }
  }
}
