package org.mcvideo.server.participating;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.runtime.Timer;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Destination;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.Subscriber;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.Presence;

/**
 * One user's affiliation to one group, as told to the group's controlling function (TS 24.281
 * 8.2.2.2.6, 8.2.2.2.7). Another server confirms by NOTIFY; from a function of our own, the 200
 * says as much.
 */
final class AffiliationLink implements Subscriber.Listener {
  /** Twice timer F. */
  private static final Duration PATIENCE = Duration.ofSeconds(64);

  private final Context context;
  private final Affiliations affiliations;
  private final String user;
  private final String group;
  private final Timer unconfirmed;

  /** Finds another server that has restarted, and so lost the subscription or the affiliation. */
  private final Timer refresh;

  private Set<String> published = Set.of();
  private Set<String> listed = Set.of();
  private @Nullable Subscriber subscriber;
  private long publishedAt;
  private long notifiedAt = Long.MIN_VALUE;
  private boolean publishing;
  private boolean stale;
  private boolean closed;

  AffiliationLink(Context context, Affiliations affiliations, String user, String group) {
    this.context = context;
    this.affiliations = affiliations;
    this.user = user;
    this.group = group;
    unconfirmed = context.loop().timer(this::onUnconfirmed);
    refresh = context.loop().timer(this::refresh);
  }

  private void refresh() {
    if (subscriber == null || (affiliations.isUnsettled(user, group) && !unconfirmed.isRunning())) {
      publish();
    } else {
      refresh.start(context.timeouts().partnerRefresh());
      subscriber.refresh(Syntax.FOREVER);
    }
  }

  /** One PUBLISH is in flight at a time, so that they cannot overtake each other. */
  void publish() {
    stale = publishing;
    if (publishing) {
      return;
    }
    unconfirmed.stop();
    published = affiliations.clientsOf(user, group);
    Optional<Destination> function = context.routing().controlling(group);
    if (function.isEmpty()) {
      conclude(Set.of());
      return;
    }
    publishing = true;
    publishedAt = context.loop().nanos();
    var presence =
        new Presence(
            group,
            List.of(
                new Presence.Tuple(
                    user, published.stream().map(Presence.Entry::ofClient).toList())),
            Syntax.randomToken());
    SipRequest publish =
        request("PUBLISH", function.get())
            .plus("Expires", published.isEmpty() ? 0 : Syntax.FOREVER)
            .withPart(Bodies.PRESENCE, presence);
    context
        .agent()
        .send(publish, function.get().hop(), response -> onPublished(response, function.get()));
  }

  private SipRequest request(String method, Destination function) {
    return context
        .request(method, context.identities().participating(), function.uri())
        .plus("Event", "presence")
        .withPart(
            Bodies.INFO,
            McvideoInfo.EMPTY.with(Param.REQUEST_URI, group).with(Param.CALLING_USER_ID, user));
  }

  private void onPublished(SipResponse response, Destination function) {
    publishing = false;
    if (stale) {
      publish();
    } else if (function.place() == Destination.Place.CLUSTER
        && List.of(408, 500).contains(response.status())) {
      context.loop().timer(this::publish).start(Duration.ofSeconds(1));
    } else if (!function.isOurs()
        && (response.status() == 408 || response.status() / 100 == 5)
        && affiliations.isKnownAtController(user, group)) {
      // An outage of the other server neither ends an affiliation that it has confirmed, nor keeps
      // one.
      refresh.start(context.timeouts().reconnect());
    } else if (!response.isSuccess() || function.isOurs() || published.isEmpty()) {
      affiliations.settle(user, group, published, response.isSuccess() ? published : Set.of());
      close();
    } else if (subscriber != null && listed.containsAll(published)) {
      conclude(listed);
    } else {
      unconfirmed.start(PATIENCE);
      if (subscriber != null) {
        refresh.start(
            context.timeouts().answer()); // If no NOTIFY comes, the subscription may be gone.
      } else {
        Hop hop = function.hop();
        subscriber =
            new Subscriber(
                context.agent(),
                request("SUBSCRIBE", function)
                    .plus("Expires", Syntax.FOREVER)
                    .plus("Accept", Bodies.PRESENCE.name())
                    .plus("Contact", "<" + hop.flow().localUri("participating") + ">"),
                hop,
                this);
      }
    }
  }

  /** Silence is an outage, and no refusal: the other server may still have the affiliation. */
  private void onUnconfirmed() {
    if (notifiedAt < publishedAt && affiliations.isKnownAtController(user, group)) {
      publish();
    } else {
      conclude(listed);
    }
  }

  private void conclude(Set<String> confirmed) {
    unconfirmed.stop();
    affiliations.settle(user, group, published, confirmed);
    if (confirmed.isEmpty()) {
      close();
    } else {
      refresh.start(context.timeouts().partnerRefresh());
    }
  }

  private void close() {
    closed = true;
    refresh.stop();
    affiliations.forget(user, group);
    if (subscriber != null) {
      subscriber.refresh(0);
    }
  }

  @Override
  public void onResponse(SipResponse response) {}

  @Override
  public void onNotify(SipRequest notify) {
    notify
        .body()
        .get(Bodies.PRESENCE)
        .filter(presence -> !closed)
        .ifPresent(
            presence -> {
              notifiedAt = context.loop().nanos();
              listed =
                  presence.tuples().stream()
                      .filter(tuple -> context.identity(tuple.id()).equals(user))
                      .flatMap(tuple -> tuple.affiliations().stream())
                      .flatMap(entry -> Stream.ofNullable(entry.client()))
                      .collect(Collectors.toSet());
              if (!publishing && (!unconfirmed.isRunning() || listed.containsAll(published))) {
                conclude(listed);
              }
            });
  }

  @Override
  public void onEnded() {
    subscriber = null;
    if (!closed && !listed.isEmpty()) {
      refresh.start(context.timeouts().reconnect());
    }
    listed = Set.of();
  }
}
