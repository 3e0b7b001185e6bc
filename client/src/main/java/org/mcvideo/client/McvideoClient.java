package org.mcvideo.client;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.media.net.Drops;
import org.mcvideo.media.net.PortPool;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.SessionType;
import org.mcvideo.runtime.Loop;
import org.mcvideo.runtime.Loops;
import org.mcvideo.runtime.Metrics;
import org.mcvideo.runtime.Timer;
import org.mcvideo.security.Key;
import org.mcvideo.sip.BodyProtection;
import org.mcvideo.sip.Hop;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Session;
import org.mcvideo.sip.SipServlet;
import org.mcvideo.sip.Subscriber;
import org.mcvideo.sip.UserAgent;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.Syntax;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.xml.body.Location;
import org.mcvideo.xml.body.LocationReport;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.Presence;

/** An MCVideo client: one user on one device. */
public final class McvideoClient {

  private static final Duration SESSION_EXPIRES = Duration.ofMinutes(30);

  /**
   * A dialog in which the server has been silent this long is probed, and given as long to answer.
   */
  private static final Duration PATIENCE = Duration.ofSeconds(10);

  private final ClientSettings settings;
  private final ClientListener listener;
  private final PortPool ports;
  private final UserAgent agent;
  private final Flow flow;
  private final Optional<Keychain> keys;
  private final Registration registration;
  private final Recovery recovery;

  /** Asks again for affiliations whose NOTIFY has not come. */
  private final Timer confirmation;

  private final List<ClientCall> calls = new ArrayList<>();
  private final List<Subscriber> subscriptions = new ArrayList<>();
  private final Map<String, CompletableFuture<Set<String>>> affiliating = new HashMap<>();
  private List<String> affiliations = List.of();
  private @Nullable Subscriber affiliationEvents;
  private Optional<Location> location = Optional.empty();
  private @Nullable PreEstablishedCarriage preEstablished;

  /** Opens the SIP sockets. Call this from outside the loop, and everything else on it. */
  public McvideoClient(
      Loops loops, Loop loop, PortPool ports, ClientSettings settings, ClientListener listener)
      throws IOException {
    this.settings = settings;
    this.listener = listener;
    this.ports = ports;
    agent = new UserAgent(loop, new Metrics(), (source, names) -> false, SESSION_EXPIRES);
    keys = settings.security().map(security -> new Keychain(security, settings.user(), loop));
    agent.serve(new Servlet());
    agent.trace(listener::onSipMessage);
    settings.tls().ifPresent(agent::useTls);
    InetAddress local = Addressing.localAddressFor(settings.server());
    flow =
        new Flow(
            settings.transport(),
            agent.listen(new InetSocketAddress(local, 0), local, Optional.empty(), loops),
            settings.server());
    recovery = new Recovery(this);
    confirmation = loop.timer(() -> affiliate(affiliations));
    registration =
        new Registration(
            this, this::withUpload, () -> recovery.onLost("the registration has lapsed"));
    // The server knows a direct client by its connection, so a new one needs the token again.
    agent.onDisconnect(
        closed -> {
          if (registration.isRegistered() && closed.equals(flow)) {
            registration.forget();
            recovery.onLost("the connection was closed");
          }
        });
  }

  /** Authorises, affiliates and pre-establishes as before. False if that must be tried again. */
  CompletableFuture<Boolean> restore() {
    boolean hadLapsed = !registration.isRegistered();
    return registration
        .authorise()
        .thenCompose(
            response -> {
              // A token that has expired since is refused, but a binding that the server kept still
              // serves.
              if (!response.isSuccess()
                  && (response.status() != 403 || hadLapsed || !registration.isRegistered())) {
                registration.forget();
                if (response.status() == 403) {
                  fail("registration", response);
                }
                return CompletableFuture.completedFuture(false);
              }
              if (hadLapsed) {
                calls.forEach(call -> call.probe(PATIENCE));
              }
              CompletableFuture<Boolean> affiliated =
                  affiliations.isEmpty()
                      ? CompletableFuture.completedFuture(true)
                      : exchange(affiliation(affiliations, Syntax.randomToken()))
                          .thenApply(SipResponse::isSuccess);
              return affiliated.thenCompose(
                  done ->
                      done && preEstablished != null && preEstablished.isLost()
                          ? preEstablishAgain()
                          : CompletableFuture.completedFuture(done));
            });
  }

  private CompletableFuture<Boolean> preEstablishAgain() {
    try {
      return preEstablish(true).thenApply(ready -> true);
    } catch (IOException e) {
      return CompletableFuture.failedFuture(e);
    }
  }

  Recovery recovery() {
    return recovery;
  }

  void supervise(Session session, ClientMedia media) {
    session.supervise(PATIENCE, PATIENCE, media::lastHeard);
  }

  Stream<ClientCall> callsOn(String group) {
    return calls.stream().filter(call -> !group.isEmpty() && call.ownGroup().equals(group));
  }

  /** Media ports for the clients of one process. */
  public static PortPool newPortPool() {
    return new PortPool(10_000, 19_999, new Drops(new Metrics()));
  }

  public Loop loop() {
    return agent.loop();
  }

  public ClientSettings settings() {
    return settings;
  }

  ClientListener listener() {
    return listener;
  }

  UserAgent agent() {
    return agent;
  }

  Hop hop() {
    return registration.addressing().hop(flow).protectedBy(bodies());
  }

  private BodyProtection bodies() {
    return keys.map(own -> own.bodies).orElse(BodyProtection.NONE);
  }

  private SipRequest withUpload(SipRequest authorisation) {
    return keys.map(own -> authorisation.withBody(authorisation.body().plus(own.upload())))
        .orElse(authorisation);
  }

  /** Uploads a new CSK, to which running calls change. */
  public CompletableFuture<Void> rekey() throws IOException {
    Keychain own = keys.orElseThrow(() -> new IOException("the client has no keys"));
    Key next = Key.generate(Key.Purpose.CSK);
    own.add(next, false);
    SipRequest publish = registration.settingsRequest(info(settings.user()));
    return send(publish.withBody(publish.body().plus(own.upload(next))), "the key upload")
        .thenApply(registration::onPublished)
        .thenRun(() -> own.add(next, true));
  }

  /**
   * A client with keys protects every private call, and the calls of each group whose GMK it has.
   */
  private Optional<Keychain.CallKeys> keysFor(CallOptions options) {
    return keys.flatMap(
        own ->
            options.type() == SessionType.PRIVATE
                ? options.users().stream().findFirst().map(own::toCall)
                : own.ofGroup(options.target()));
  }

  Optional<Keychain.CallKeys> keysOfGroup(String group) {
    return keys.flatMap(own -> own.ofGroup(group));
  }

  String contact() {
    return Mcvideo.contact(flow.localUri("client"));
  }

  /** The newest call that is not over. */
  public Optional<ClientCall> currentCall() {
    return calls.stream().reduce((older, newer) -> newer);
  }

  /** Registers with the access token, then publishes the answer mode (TS 24.281 7.2). */
  public CompletableFuture<Void> authorise() {
    return registration
        .authorise()
        .thenCompose(
            response ->
                succeeded(
                    response,
                    registration.isRegistered() ? "service authorisation" : "registration"))
        .thenRun(() -> report(Event.Kind.AUTHORISED, settings.user()));
  }

  /**
   * Sets the whole wanted set. The result is the groups that the server affiliated the client to.
   */
  public CompletableFuture<Set<String>> affiliate(List<String> groups) {
    String id = Syntax.randomToken();
    var outcome = new CompletableFuture<Set<String>>();
    affiliating.put(id, outcome);
    affiliations = List.copyOf(groups);
    // The last subscription may have gone with its server, without a word.
    if (affiliationEvents != null && subscriptions.remove(affiliationEvents)) {
      affiliationEvents.refresh(0);
    }
    affiliationEvents =
        subscribe(
            settings.participating(),
            "presence",
            info(settings.user()),
            notify -> notify.body().get(Bodies.PRESENCE).ifPresent(this::onPresence));
    confirmation.start(PATIENCE);
    send(affiliation(groups, id), "affiliation")
        .exceptionally(
            failure -> {
              failAffiliations(failure);
              return null;
            });
    return outcome;
  }

  private void failAffiliations(Throwable failure) {
    confirmation.stop();
    List<CompletableFuture<Set<String>>> failed = List.copyOf(affiliating.values());
    affiliating.clear();
    failed.forEach(outcome -> outcome.completeExceptionally(failure));
  }

  private SipRequest affiliation(List<String> groups, String id) {
    var presence =
        new Presence(
            settings.user(),
            List.of(
                new Presence.Tuple(
                    settings.clientId(), groups.stream().map(Presence.Entry::ofGroup).toList())),
            id);
    return request("PUBLISH", settings.participating())
        .plus("Event", "presence")
        .plus("Expires", groups.isEmpty() ? 0 : Syntax.FOREVER)
        .withPart(Bodies.INFO, info(settings.user()))
        .withPart(Bodies.PRESENCE, presence);
  }

  private void onPresence(Presence presence) {
    List<Presence.Entry> own =
        presence.tuples().stream()
            .filter(tuple -> tuple.id().equals(settings.clientId()))
            .flatMap(tuple -> tuple.affiliations().stream())
            .toList();
    if (own.stream().allMatch(entry -> "affiliated".equals(entry.status()))
        && affiliating.containsKey(presence.publicationId())) {
      Set<String> groups =
          own.stream()
              .map(entry -> String.valueOf(entry.group()))
              .collect(Collectors.toCollection(TreeSet::new));
      report(Event.Kind.AFFILIATED, String.join(" ", groups));
      confirmation.stop();
      affiliating.values().forEach(outcome -> outcome.complete(groups));
      affiliating.clear();
    }
  }

  public CompletableFuture<Void> preEstablish() throws IOException {
    return preEstablish(false);
  }

  private CompletableFuture<Void> preEstablish(boolean again) throws IOException {
    var ready = new CompletableFuture<Void>();
    preEstablished =
        new PreEstablishedCarriage(
            this, newMedia("", keys.filter(Keychain::hasGroupKeys).isPresent()), ready, again);
    return ready;
  }

  /** Starts or joins a call, on the pre-established session if there is an idle one. */
  public ClientCall call(CallOptions options) throws IOException {
    if (options.type() == SessionType.ADHOC && !settings.adHocSupported()) {
      throw new IOException("the service configuration does not allow ad hoc group calls");
    }
    ClientCall call;
    Optional<Keychain.CallKeys> callKeys = keysFor(options);
    if (preEstablished != null && preEstablished.suits(callKeys) && options.controlled()) {
      call = preEstablished.start(options);
    } else {
      var carriage =
          new OnDemandCarriage(
              this,
              newMedia(options.target(), callKeys),
              options.type(),
              options.target(),
              String.join(" ", options.users()));
      carriage.start(options);
      call = carriage.call();
    }
    onBegun(call);
    return call;
  }

  /** Raises or cancels an emergency alert on a group (TS 24.281 11.2.1). */
  public CompletableFuture<SipResponse> alert(String group, boolean raise) {
    return message(info(group).with(Param.ALERT_IND, raise), location(raise));
  }

  /**
   * Raises an ad hoc emergency alert for those who meet the criteria. Its receipt names the new
   * group.
   */
  public CompletableFuture<SipResponse> alertAdHoc(String criteria) {
    return message(
        info("").with(Param.ADHOC_ALERT_IND, true).with(Param.CRITERIA, criteria), location(true));
  }

  public CompletableFuture<SipResponse> reportLocation(Location point) {
    location = Optional.of(point);
    return message(info(""), Body.EMPTY.with(Bodies.LOCATION, new LocationReport(location, false)));
  }

  private CompletableFuture<SipResponse> message(McvideoInfo info, Body more) {
    return send(
        request("MESSAGE", settings.participating())
            .plus(Mcvideo.ACCEPT_CONTACT)
            .withBody(Body.EMPTY.with(Bodies.INFO, info).plus(more)),
        "MESSAGE");
  }

  /** Leaves every call and de-registers. */
  public CompletableFuture<?> logOff() {
    recovery.stop();
    confirmation.stop();
    List.copyOf(calls).forEach(ClientCall::leave);
    if (preEstablished != null) {
      preEstablished.close();
    }
    subscriptions.forEach(subscription -> subscription.refresh(0));
    return registration.deregister().thenCompose(response -> succeeded(response, "registration"));
  }

  public void close() {
    recovery.stop();
    registration.stop();
    agent.close();
  }

  Body location(boolean wanted) {
    return wanted && location.isPresent()
        ? Body.EMPTY.with(Bodies.LOCATION, new LocationReport(location, true))
        : Body.EMPTY;
  }

  McvideoInfo info(String target) {
    McvideoInfo info = McvideoInfo.EMPTY.with(Param.CLIENT_ID, settings.clientId());
    return target.isEmpty() ? info : info.with(Param.REQUEST_URI, target);
  }

  SipRequest request(String method, String to) {
    return registration.addressing().request(method, to).plus("P-Preferred-Service", Mcvideo.ICSI);
  }

  SipRequest callRequest(String method, String to, CallOptions options) {
    McvideoInfo info =
        info(options.target())
            .with(Param.SESSION_TYPE, options.type().toString())
            .with(ClientCall.indications(options.type(), options.urgency(), false))
            .with(options.extra());
    return request(method, to)
        .plus(Mcvideo.ACCEPT_CONTACT)
        .plus("Contact", contact())
        .plus("Resource-Priority", settings.resourcePriority().apply(options.urgency()))
        .plus(options.headers())
        .withBody(Body.EMPTY.with(Bodies.INFO, info).plus(location(info.isTrue(Param.ALERT_IND))));
  }

  private CompletableFuture<SipResponse> send(SipRequest request, String purpose) {
    return exchange(request).thenCompose(response -> succeeded(response, purpose));
  }

  private CompletableFuture<SipResponse> succeeded(SipResponse response, String purpose) {
    return response.isSuccess()
        ? CompletableFuture.completedFuture(response)
        : CompletableFuture.failedFuture(fail(purpose, response));
  }

  CompletableFuture<SipResponse> exchange(SipRequest request) {
    var outcome = new CompletableFuture<SipResponse>();
    // Service-Route does not apply to REGISTER.
    Hop hop = request.is("REGISTER") ? Hop.direct(flow).protectedBy(bodies()) : hop();
    agent.send(request, hop, outcome::complete);
    return outcome;
  }

  Subscriber subscribe(String uri, String event, McvideoInfo info, Consumer<SipRequest> onNotify) {
    SipRequest subscribe =
        request("SUBSCRIBE", uri)
            .plus("Contact", contact())
            .plus("Event", event)
            .plus("Expires", Syntax.FOREVER)
            .withPart(Bodies.INFO, info);
    subscriptions.add(
        new Subscriber(
            agent,
            subscribe,
            hop(),
            new Subscriber.Listener() {
              @Override
              public void onResponse(SipResponse response) {
                if (!response.isSuccess()) {
                  IOException failure = fail("the subscription to " + event, response);
                  if (event.equals("presence")) {
                    failAffiliations(failure);
                  }
                }
              }

              @Override
              public void onNotify(SipRequest notify) {
                onNotify.accept(notify);
              }
            }));
    return subscriptions.get(subscriptions.size() - 1);
  }

  private ClientMedia newMedia(String group, boolean srtp) throws IOException {
    return new ClientMedia(
        loop(), ports, flow.local().advertised(), listener, keys.map(own -> own.hop(group)), srtp);
  }

  private ClientMedia newMedia(String group, Optional<Keychain.CallKeys> callKeys)
      throws IOException {
    ClientMedia media = newMedia(group, callKeys.isPresent());
    media.useKeys(callKeys);
    return media;
  }

  void onBegun(ClientCall call) {
    calls.add(call);
  }

  void onOver(ClientCall call, String cause) {
    calls.remove(call);
    report(
        Event.Kind.LEFT, (call.group() + " " + (cause.isEmpty() ? "" : "(" + cause + ")")).strip());
  }

  void report(Event.Kind kind, String detail) {
    listener.onEvent(new Event(kind, detail));
  }

  IOException fail(String what, SipResponse response) {
    boolean local = response.headers().lines().isEmpty();
    String text =
        what
            + ": "
            + (local
                ? "no answer from " + flow
                : (response + " " + String.join("; ", response.warnings())).strip());
    report(Event.Kind.FAILED, text);
    return new IOException(text);
  }

  private final class Servlet implements SipServlet {
    private boolean admit(IncomingRequest incoming) {
      if (!incoming.flow().remote().getAddress().equals(flow.remote().getAddress())) {
        incoming.respond(403);
      } else if (registration.addressing().isForAnotherDevice(incoming.request())) {
        incoming.respond(480);
      } else {
        incoming.open(bodies());
        if (registration.addressing().isForThisUser(Bodies.info(incoming.request()))) {
          return true;
        }
        incoming.respond(404);
      }
      return false;
    }

    @Override
    public void doInvite(IncomingRequest invite) {
      if (!admit(invite)) {
        return;
      }
      McvideoInfo info = Bodies.info(invite.request());
      SessionMedia offer =
          SessionMedia.of(invite.request()).filter(sdp -> sdp.flaw(false).isEmpty()).orElse(null);
      String group = info.get(Param.CALLING_GROUP_ID).orElse("");
      Optional<Keychain.CallKeys> callKeys =
          keysOfGroup(group)
              .or(
                  () ->
                      keys.flatMap(
                          own ->
                              Optional.ofNullable(offer)
                                  .flatMap(SessionMedia::keyMessage)
                                  .map(
                                      message ->
                                          own.fromCaller(
                                              info.get(Param.CALLING_USER_ID).orElse(""),
                                              message))));
      if (offer == null || offer.isProtected() != callKeys.isPresent()) {
        invite.respond(488);
        return;
      }
      try {
        var carriage =
            new OnDemandCarriage(
                McvideoClient.this,
                newMedia(info.get(Param.ASSOCIATED_GROUP_ID).orElse(group), callKeys),
                SessionType.of(info).orElse(SessionType.PREARRANGED),
                group,
                info.get(Param.CALLING_USER_ID).orElse(""));
        carriage.call().belongTo(info);
        // A server that invites us to another call on a group whose call we are in has lost that
        // one.
        // An INVITE to the same call has crossed our own, and the server ends one of the two.
        String identity = invite.request().value("Contact").map(HeaderValue::uri).orElse("");
        onBegun(carriage.call());
        callsOn(carriage.call().ownGroup())
            .filter(call -> call.hasJoined() && !call.identity().equals(identity))
            .toList()
            .forEach(ClientCall::giveWay);
        carriage.receive(invite);
      } catch (IOException e) {
        invite.respond(500, String.valueOf(e.getMessage()));
      }
    }

    @Override
    public void doMessage(IncomingRequest message) {
      if (admit(message)) {
        report(
            Event.Kind.NOTIFIED,
            Bodies.info(message.request()).without(Param.REQUEST_URI, Param.CLIENT_ID).toString());
        McvideoInfo info = Bodies.info(message.request());
        callsOn(info.get(Param.CALLING_GROUP_ID).orElse(""))
            .filter(ClientCall::hasJoined)
            .toList()
            .forEach(call -> call.learn(info));
        message.respond(200);
      }
    }
  }
}
