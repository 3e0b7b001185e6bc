package org.mcvideo.server.participating;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Mcvideo;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.auth.TokenVerifier;
import org.mcvideo.server.core.Check;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Expiry;
import org.mcvideo.server.core.GroupStates;
import org.mcvideo.server.core.Priorities;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.core.Sender;
import org.mcvideo.server.core.ServedUsers;
import org.mcvideo.server.core.Subject;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.Loss;
import org.mcvideo.sip.message.HeaderValue;
import org.mcvideo.sip.message.MalformedException;
import org.mcvideo.sip.message.SipRequest;
import org.mcvideo.sip.message.SipResponse;
import org.mcvideo.sip.message.SipUri;
import org.mcvideo.sip.transport.Flow;
import org.mcvideo.sip.transport.ListeningPoint;
import org.mcvideo.xml.body.McvideoInfo;
import org.mcvideo.xml.body.Param;
import org.mcvideo.xml.body.Presence;
import org.mcvideo.xml.config.Right;

/** The way in to the participating function, for clients and for controlling functions. */
public final class ParticipatingFunction {
  private static final int SESSIONS_PER_CLIENT = 8;

  private final Context context;
  private final Clients clients;
  private final CoreRegistrations coreRegistrations;
  private final DirectRegistrations directRegistrations;
  private final ServiceSettings settings;
  private final KeyUploads uploads;
  private final OriginatingFunction originating;
  private final TerminatingFunction terminating;
  private final Map<String, PreEstablishedSession> sessions = new HashMap<>();

  public ParticipatingFunction(Context context, Supplier<TokenVerifier> tokens, Executor workers) {
    this(context, tokens, workers, GroupStates.UNKNOWN);
  }

  public ParticipatingFunction(
      Context context, Supplier<TokenVerifier> tokens, Executor workers, GroupStates groupStates) {
    this.context = context;
    var bindings = new Bindings(context, this::onRemoved);
    clients =
        new Clients(
            context,
            bindings,
            new Affiliations(context, bindings::all),
            new SessionIdentities(),
            new Locations(context),
            groupStates);
    uploads = new KeyUploads(context, bindings);
    var authorisation = new ServiceAuthorisation(clients, uploads, tokens, workers);
    var locations = new LocationService(context);
    coreRegistrations = new CoreRegistrations(clients, locations, uploads, authorisation);
    directRegistrations = new DirectRegistrations(clients, locations, authorisation);
    settings = new ServiceSettings(clients, locations, authorisation);
    originating = new OriginatingFunction(clients);
    terminating = new TerminatingFunction(clients);
    context.metrics().gauge("mcvideo_pre_established_sessions", sessions::size);
  }

  /** Whether the user part of a URI is that of a session identity given to a client. */
  public static boolean isSessionIdentity(String user) {
    return user.startsWith(SessionIdentities.PREFIX);
  }

  /** Whether a request is a REFER that leaves a call, and so starts none. */
  public static boolean leavesCall(SipRequest request) {
    return Referral.leaves(request);
  }

  public static boolean isPreEstablishedSession(String user) {
    return user.startsWith(PreEstablishedSession.PREFIX);
  }

  private void onRemoved(Binding binding, boolean here) {
    List.copyOf(binding.calls).forEach(call -> call.evict(binding, Loss.NONE, true));
    List.copyOf(binding.sessions).forEach(PreEstablishedSession::close);
    List.copyOf(binding.conferences).forEach(ConferenceRelay::onEnded);
    settings.watchers().onGone(binding);
    clients.affiliations().onGone(binding, here);
  }

  /** Opens a client's request. False if it needs keys, and comes from no client that we know. */
  public boolean open(IncomingRequest incoming) {
    if (context.keys().ring().isEmpty()) {
      return true;
    }
    List<Binding> senders = clients.bindings().candidates(incoming);
    if (senders.isEmpty()) {
      return !ClientKeys.demands(context).any();
    }
    uploads.known(incoming.request().body(), senders, incoming::open);
    return true;
  }

  /** Whether a request raises a priority call or alert that its sender's profile allows. */
  public boolean isAuthorisedPriority(IncomingRequest incoming) {
    if (clients.bindings().candidates(incoming).stream()
        .noneMatch(
            client ->
                Priorities.RIGHTS.stream()
                    .anyMatch(right -> context.config().may(client.user, right)))) {
      return false;
    }
    McvideoInfo info =
        Bodies.info(
            incoming.request().is("REFER")
                ? new Referral(context, incoming).request()
                : incoming.request());
    Set<Right> needed = Priorities.rightsFor(info);
    return !needed.isEmpty()
        && clients
            .bindings()
            .senderOf(incoming, info.get(Param.CLIENT_ID))
            .filter(
                sender ->
                    needed.stream().anyMatch(right -> context.config().may(sender.user, right)))
            .isPresent();
  }

  public ServedUsers users() {
    return clients;
  }

  public Directory directory() {
    return new Directory(clients);
  }

  /**
   * Releases the users whom a new configuration leaves out, and the affiliations that it forbids.
   */
  public void onReconfigured() {
    clients
        .bindings()
        .everyone()
        .filter(binding -> context.config().user(binding.user).isEmpty())
        .toList()
        .forEach(clients.bindings()::remove);
    clients.affiliations().reconcile();
  }

  public boolean hasCalls() {
    return clients.bindings().everyone().anyMatch(binding -> !binding.calls.isEmpty());
  }

  public boolean hasClientOn(Flow flow) {
    return !clients.bindings().onFlow(flow).isEmpty();
  }

  /** Call it before any binding is restored. */
  public void useListeningPoints(List<ListeningPoint> listening) {
    clients.bindings().listening = listening;
  }

  /** Takes up the bindings and affiliations in the store. */
  public void restore() throws IOException {
    clients.affiliations().restore(context.store().load(Rows.ClientAffiliation.class));
    clients.bindings().restore(context.store().load(Rows.Binding.class));
    clients.affiliations().reconcile();
  }

  public void onRegister(IncomingRequest register) {
    RegisterRequest request = RegisterRequest.of(register.request());
    if (context.routing().isIms(register.flow())
        && CoreRegistrations.isThirdParty(register.request())) {
      coreRegistrations.onRegister(register, request);
    } else {
      directRegistrations.onRegister(register, request);
    }
  }

  public void onInvite(IncomingRequest invite) {
    originating.onInvite(invite);
  }

  public void onMessage(IncomingRequest message) {
    originating.onMessage(message);
  }

  public void onTerminatingInvite(IncomingRequest invite, Sender sender) {
    terminating.onInvite(invite, sender);
  }

  public void onTerminatingMessage(IncomingRequest message, Sender sender) {
    terminating.onMessage(message, sender);
  }

  public void onPublish(IncomingRequest publish) {
    switch (Mcvideo.event(publish.request())) {
      case "poc-settings" -> settings.onPublish(publish);
      case "presence" -> onAffiliation(publish);
      default -> badEvent(publish);
    }
  }

  public static void badEvent(IncomingRequest incoming) {
    incoming.respond(
        SipResponse.of(489).plus("Allow-Events", "poc-settings, presence, conference"));
  }

  /** TS 24.281 8.2.2.2.3. The outcome travels by NOTIFY alone. */
  private void onAffiliation(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    Optional<Presence> presence = request.body().get(Bodies.PRESENCE);
    List<Presence.Tuple> tuples = presence.map(Presence::tuples).orElse(List.of());
    Optional<String> clientId =
        tuples.stream()
            .map(Presence.Tuple::id)
            .findFirst()
            .or(() -> Bodies.info(request).get(Param.CLIENT_ID));
    Binding sender = clients.identify(incoming, clientId).orElse(null);
    if (sender == null) {
      return;
    }
    String user =
        Bodies.identity(context.info(request), Param.REQUEST_URI)
            .or(() -> presence.map(body -> context.identity(body.entity())))
            .orElse(sender.user);
    Optional<Binding> target =
        clientId
            .flatMap(id -> clients.bindings().find(user, id))
            .filter(Binding::isLive)
            .or(() -> Optional.of(sender).filter(own -> own.user.equals(user)));
    boolean admitted =
        context.admit(
            Subject.of(incoming, sender.user, ""),
            List.of(
                actsFor(sender, user, Right.REQUEST_TO_AFFILIATE_OTHER_USERS),
                new Check<>(
                    "8.2.2.2.3", "client known", s -> target.isPresent(), Warning.USER_UNKNOWN)));
    if (!admitted
        || !Expiry.isValid(incoming)
        || !target.orElseThrow().matchesEntityTag(incoming)) {
      return;
    }
    long expires = request.number("Expires").orElseThrow();
    if (presence.isEmpty() && expires > 0 && request.header("SIP-If-Match").isEmpty()) {
      throw new MalformedException("an initial PUBLISH needs a PIDF body");
    }
    SipResponse ok = target.get().published(request, expires);
    clients.bindings().save(target.get());
    incoming.respond(ok);
    if (presence.isPresent() || expires == 0) {
      List<String> wanted =
          tuples.stream()
              .limit(expires == 0 ? 0 : 1)
              .flatMap(tuple -> tuple.affiliations().stream())
              .flatMap(entry -> Stream.ofNullable(entry.group()))
              .map(context::identity)
              .distinct()
              .toList();
      clients
          .affiliations()
          .replace(target.get(), wanted, presence.map(Presence::publicationId).orElse(null));
    }
  }

  private Check<Subject> actsFor(Binding sender, String user, Right right) {
    return new Check<>(
        "8.2.2.2.3",
        "acts for the user",
        s ->
            user.equals(sender.user)
                || (context.config().may(sender.user, right)
                    && context.config().user(user).isPresent()),
        Refusal.notAllowed("user authorisation"));
  }

  public void onSubscribe(IncomingRequest incoming) {
    SipRequest request = incoming.request();
    String event = Mcvideo.event(request);
    if (!List.of("presence", "poc-settings", "conference").contains(event)) {
      badEvent(incoming);
      return;
    }
    McvideoInfo info = context.info(request);
    clients
        .identify(incoming, info.get(Param.CLIENT_ID))
        .ifPresent(
            sender -> {
              String user = Bodies.identity(info, Param.REQUEST_URI).orElse(sender.user);
              Subject subject = Subject.of(incoming, sender.user, "");
              long expires = request.number("Expires").orElse(3600L);
              if (event.equals("conference")) {
                clients
                    .identities()
                    .find(request.uri())
                    .ifPresentOrElse(
                        session -> new ConferenceRelay(clients, incoming, sender, session),
                        () ->
                            context.refuse(
                                subject,
                                "9.2.3.3",
                                "call exists",
                                Refusal.of(Warning.NO_SUCH_CALL)));
              } else if (event.equals("presence")) {
                if (context.admit(
                        subject, List.of(actsFor(sender, user, Right.REQUEST_AFFILIATED_GROUPS)))
                    && Expiry.isValid(incoming)) {
                  clients.affiliations().watchers().subscribe(incoming, sender, user, expires);
                }
              } else if (context.admit(
                  subject,
                  List.of(
                      new Check<>(
                          "7.3.6",
                          "own settings",
                          s -> user.equals(sender.user),
                          Refusal.notAllowed("user authorisation"))))) {
                settings.watchers().subscribe(incoming, sender, user, expires);
              }
            });
  }

  /** TS 24.379 8.2.2. */
  public void onPreEstablishedInvite(IncomingRequest invite) {
    Optional<SessionMedia> offer = SessionMedia.of(invite.request());
    clients
        .identify(invite, Bodies.info(invite.request()).get(Param.CLIENT_ID))
        .ifPresent(
            owner -> {
              Subject subject = Subject.of(invite, owner.user, "");
              if (!context.admit(
                  subject,
                  List.of(
                      Check.unless("24.379 8.2.2", "media", 488, s -> clients.flawOf(offer, true)),
                      new Check<>(
                          "6.6",
                          "CSK",
                          s -> owner.canProtect(offer.orElseThrow(), Optional.empty()),
                          OriginatingChecks.NO_KEY)))) {
                return;
              }
              // A client that restarts forgets its sessions, so they are probed, and at the limit
              // its oldest idle one makes way.
              owner.sessions.forEach(own -> own.session.probe(context.timeouts().answer()));
              owner.sessions.stream()
                  .filter(
                      session -> owner.sessions.size() >= SESSIONS_PER_CLIENT && session.isIdle())
                  .findFirst()
                  .ifPresent(PreEstablishedSession::close);
              if (owner.sessions.size() >= SESSIONS_PER_CLIENT) {
                context.refuse(
                    subject,
                    "24.379 8.2.2",
                    "sessions of one client",
                    Refusal.notAllowed("local policy"));
                return;
              }
              try {
                var session =
                    new PreEstablishedSession(
                        clients,
                        owner,
                        invite,
                        offer.orElseThrow(),
                        closed -> {
                          sessions.remove(closed.id);
                          owner.sessions.remove(closed);
                        });
                sessions.put(session.id, session);
                owner.sessions.add(session);
              } catch (IOException e) {
                context.refuse(
                    subject,
                    "24.379 8.2.2",
                    "resources",
                    Refusal.of(500, String.valueOf(e.getMessage())));
              }
            });
  }

  /**
   * The Request-URI names the session, or is the service identity and leaves that to Target-Dialog.
   */
  public void onRefer(IncomingRequest incoming) {
    var refer = new Referral(context, incoming);
    Optional<HeaderValue> targetDialog = incoming.request().value("Target-Dialog");
    Predicate<PreEstablishedSession> isTarget =
        session -> targetDialog.map(session.session::isTarget).orElse(true);
    Optional<PreEstablishedSession> named =
        SipUri.parse(incoming.request().uri()).map(uri -> sessions.get(uri.user()));
    clients
        .identify(
            incoming,
            named
                .map(session -> session.owner.clientId)
                .or(() -> Bodies.info(refer.request()).get(Param.CLIENT_ID)))
        .ifPresent(
            sender -> {
              boolean byIdentity =
                  !isPreEstablishedSession(
                      SipUri.parse(incoming.request().uri()).map(SipUri::user).orElse(""));
              Optional<PreEstablishedSession> session =
                  named.or(
                      () ->
                          sender.sessions.stream()
                              .filter(
                                  own ->
                                      byIdentity && targetDialog.isPresent() && isTarget.test(own))
                              .findFirst());
              Optional<PreEstablishedCall> call = session.flatMap(PreEstablishedSession::call);
              String clause = "9.2.1.3.1.2";
              if (!context.admit(
                  Subject.of(incoming, sender.user, ""),
                  List.of(
                      new Check<>(
                          clause,
                          "session exists",
                          s -> session.isPresent(),
                          Refusal.of(byIdentity ? 481 : 404, "no such pre-established session")),
                      new Check<>(
                          clause,
                          "session's owner",
                          s -> session.orElseThrow().owner == sender,
                          Refusal.notAllowed("the pre-established session being another client's")),
                      new Check<>(
                          "6.6",
                          "session's keys",
                          s -> session.orElseThrow().hasKeysOfOwner(),
                          Refusal.of(
                              488, "the pre-established session began under other protection")),
                      new Check<>(
                          clause,
                          "Target-Dialog",
                          s -> isTarget.test(session.orElseThrow()),
                          Refusal.of(481, "Target-Dialog names another dialog")),
                      new Check<Subject>(
                              clause,
                              "session idle",
                              s ->
                                  call.isEmpty()
                                      || call.get().isCrossedBy(refer.targets())
                                      || (refer.raisesPriority() && isAuthorisedPriority(incoming)),
                              Refusal.of(486, "the pre-established session already carries a call"))
                          .when(s -> !refer.leaves()),
                      new Check<Subject>(
                              "9.2.1.3.3.2",
                              "call exists",
                              s ->
                                  call.isPresent()
                                      && refer.targets().stream()
                                          .anyMatch(
                                              uri ->
                                                  call.get().isNamedBy(uri, clients.identities())),
                              Warning.NO_SUCH_CALL)
                          .when(s -> refer.leaves())))) {
                return;
              }
              if (refer.leaves()) {
                call.orElseThrow().leave();
                refer.conclude(SipResponse.of(200));
              } else {
                originating.onRefer(refer, session.orElseThrow());
              }
            });
  }

  /**
   * Ends every dialog with a client. In a cluster the call is not told, so that it invites the
   * client again when this node has gone.
   */
  public void stop() {
    for (Binding binding : clients.bindings().everyone().toList()) {
      List.copyOf(binding.calls)
          .forEach(call -> call.evict(binding, Loss.UNAVAILABLE, !context.nodes().isCluster()));
      List.copyOf(binding.sessions).forEach(session -> session.close(Loss.UNAVAILABLE));
    }
  }
}
